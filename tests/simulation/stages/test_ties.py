"""A converged policy costs its bound in the simulation too, however many optima its stages have."""

import json

import numpy as np
import pytest

import cobre_pipeline
from tests.support.cases import CaseBuilder
from tests.support.solve import Model


def chain_with_ties(seed):
    """Round numbers and no discounting, so that water is often worth exactly a thermal's price."""
    rng, case = np.random.default_rng(seed), CaseBuilder(stages=4, hours=[1])
    case.bus(100)
    for _ in range(1 + seed % 2):
        inflows = [[10 * int(rng.integers(1, 5))], *((10 * rng.choice(7, 2, replace=False)).tolist() for _ in range(3))]
        case.hydro(inflows, storage_hm3=(0, 0.36), initial_hm3=0.036 * int(rng.integers(1, 9)))
    case.thermal(40, 10)
    case.thermal(30, 50)
    case.config["training"]["selection"] = {"method": "enumerated"}
    case.config["training"]["stopping_rules"].append({"type": "gap", "tolerance": 1e-7})
    case.simulate()
    return case


@pytest.mark.parametrize("seed", [1, 2, 26])
def test_a_converged_chain_simulates_to_its_optimum(seed, tmp_path):
    path = chain_with_ties(seed).write(tmp_path)
    cobre_pipeline.run(path, tmp_path / "output", workers=1)
    summary = json.loads((tmp_path / "output" / "summary.json").read_text())
    assert summary["mean_cost"] == pytest.approx(Model(path).optimum(), rel=1e-7)
