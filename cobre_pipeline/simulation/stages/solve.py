"""Operating one stage of one scenario under a policy's cuts."""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.build.linking import stage_problem
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.nonlinear.tangents import Tangents, template_with_equations
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.highs import Highs
from cobre_pipeline.lp.solve.solve_inputs import Solved, SolveInputs
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.simulation.stages.hard_limits import loosen
from cobre_pipeline.simulation.stages.model import StageModel


def solve_stage(
    highs: Highs, model: StageModel, cuts: Cuts, lags: Floats, state: Floats, values: Floats, basis: Basis | None
) -> tuple[StageTemplate, Solved] | None:
    """`lags` are the inflow lags that the stage hands on. None if no operation exists even with limits loosened."""
    inputs = SolveInputs(highs, cuts.rows, cuts.intercepts_at(lags), state, values)
    if solved := model.solve(inputs, basis):
        return model.template, solved

    # A scenario drier than any opening cannot keep the policy's margin, and may not meet the real limits either.
    margins = np.flatnonzero(cuts.feasibility)
    loosened = loosen(model, state, values, cuts.slopes[margins], inputs.intercepts[margins])
    if loosened is None:
        return None
    intercepts = inputs.intercepts.copy()
    intercepts[margins] -= loosened.margin_shortfall
    if loosened.misses:
        model = _with_template(model, loosened.template, values)
    solved = model.solve(replace(inputs, intercepts=intercepts), None)
    return (model.template, replace(solved, misses=loosened.misses + solved.misses)) if solved else None


def _with_template(model: StageModel, template: StageTemplate, values: Floats) -> StageModel:
    """The same stage with other limits, for these values alone."""
    before, equations = model.problem, model.tangents and model.tangents.equations
    known = dict(zip(template.incoming_keys, before.reduced.fixed[template.incoming], strict=True))
    whole = template_with_equations(template, equations) if equations else template
    problem = stage_problem(whole, before.incoming_keys, before.outgoing_keys, known, values)
    problem = replace(problem, future_floor=before.future_floor)
    return StageModel(template, problem, Tangents(problem, equations) if equations else None, model.switches)
