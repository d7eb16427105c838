"""Train a case, then solve every state that it visited afresh on the true LP, and compare with the cuts there."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from cobre_pipeline.lp.solve.highs import Effort
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.sddp.passes.backward import BackwardPass
from cobre_pipeline.sddp.passes.forward import branch_out
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.problem import TRUE_LP
from cobre_pipeline.study.options.checking import options_of
from cobre_pipeline.study.study import Study
from cobre_pipeline.study.training.assemble import assemble
from cobre_pipeline.workers.pool import Workers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--every", type=int, default=1, help="check only every n-th node")
    options = parser.parse_args()
    study = Study(options.case, options.output, options_of(workers=1))
    study.run("training")
    context, facts = study.context, study.facts("training")[""]
    problem, _ = assemble(study.case, context.templates(), context.scenarios(), context.terminal)
    policy, percents = read_policy(options.output, visited=True), []
    with Workers(1) as workers:
        backward = BackwardPass(problem, Pools(problem, [node.cuts for node in policy], workers), {}, TRUE_LP, 0)
        for at, node in list(enumerate(policy))[:: options.every]:
            if trials := [node.visited.trial(at, visit) for visit in range(len(node.visited))]:
                basis = branch_out(problem, workers, TRUE_LP, trials[:1], Effort())[1][0].basis
                for found in backward.evaluate([replace(trial, basis=basis) for trial in trials]):
                    height = node.cuts.heights(found.trial.state, found.trial.lags).max()
                    percents.append(100 * (height - found.value) / abs(found.value))
    over = np.array(percents)
    print(f"{len(over)} states: worst {over.max():.1f}%, {(over > 1).sum()} above 1%, {(over > 5).sum()} above 5%")
    print(f"the report gives {facts['cut_overshoot_percent']:.1f}%; the bound is {facts['lower_bound']:.6g}")


if __name__ == "__main__":
    main()
