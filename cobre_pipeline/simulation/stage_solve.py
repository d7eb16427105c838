"""Operating one stage of one scenario under a policy's cuts."""

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.constraints.stepped_rules import FILE as STEPPED_RULES
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.highs import Highs
from cobre_pipeline.lp.solve.solve_inputs import Solved, SolveInputs
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.simulation.stage_model import NoCommitment, StageModel


def solve_stage(
    highs: Highs, model: StageModel, cuts: Cuts, lags: Floats, state: Floats, values: Floats, basis: Basis | None
) -> tuple[StageTemplate, Solved] | None:
    """`lags` are the inflow lags that the stage hands on. None if no operation can be found."""

    def under(cuts: Cuts, basis: Basis | None) -> Solved | None:
        return model.solve(SolveInputs(highs, cuts.rows, cuts.intercepts_at(lags), state, values), basis)

    try:
        solved = under(cuts, basis)
        if solved is None and cuts.feasibility.any():
            solved = under(cuts[~cuts.feasibility], None)
    except NoCommitment:
        message = "no choice of stepped thermals, each off or at least at its minimum, meets the hard limits."
        fix = "Loosen the constraints on their output, or take a plant out of this file."
        raise CaseError(
            [Problem(STEPPED_RULES, f"stage {model.template.stage_id}", "thermals", message, fix)]
        ) from None
    return solved and (model.template, solved)
