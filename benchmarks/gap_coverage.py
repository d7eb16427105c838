"""How often the interval of the estimated policy cost reaches the exact one, on small risk-averse cases stopped early.

Run it from the root of the repository, as `python -m benchmarks.gap_coverage`.
"""

import tempfile
from pathlib import Path

import numpy as np

from tests.sddp.assessment.test_policy_cost import averse_case, costs
from tests.support.solve import Model

CASES, SOLVES = 100, 1000


def main() -> None:
    covered, ratios = 0, []
    for seed in range(CASES):
        with tempfile.TemporaryDirectory() as folder:
            exact, estimate = costs(Model(averse_case(seed).write(Path(folder))), 1 + seed % 5, SOLVES, seed)
        covered += estimate.cost + estimate.ci95 >= exact.cost * (1 - 1e-9)
        ratios.append(estimate.cost / exact.cost)
    print(f"{covered} of {CASES} intervals cover the exact cost or lie above it")
    print(f"estimate / exact: median {np.median(ratios):.3f}, nine in ten under {np.quantile(ratios, 0.9):.3f}")


if __name__ == "__main__":
    main()
