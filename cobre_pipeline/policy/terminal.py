"""The value of what is left at the end of a study, from the policy of another."""

import numpy as np

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import INFLOW_LAG, StateKey
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.policy.model import StagePolicy
from cobre_pipeline.sddp.cuts import Cuts

_SETTING = ("config.json", "", "policy.boundary")


def read_terminal(case: Case) -> StagePolicy | None:
    """The stage of the boundary policy that ends when this study does."""
    boundary, end = case.settings.training.boundary, case.calendar.stages[-1].end
    if boundary is None:
        return None
    ending = [stage for stage in read_policy(boundary.path, end) if not stage.cuts.feasibility.all()]
    if not ending:
        message = f"{boundary.path} has no cuts for {end}, when this study ends."
        raise CaseError([Problem(*_SETTING, message, "Use a policy with a stage that ends then and is not its last.")])
    return ending[-1]


def lags_needed(terminal: StagePolicy | None) -> int:
    return max((key.lag for key in terminal.lag_keys if key.kind == INFLOW_LAG), default=0) if terminal else 0


def terminal_cuts(
    case: Case, terminal: StagePolicy, template: StageTemplate, last: StageProblem, lag_keys: tuple[StateKey, ...]
) -> tuple[Cuts, tuple[Problem, ...]]:
    """Match states by name. One that this study does not have is held at its typical value in the other."""
    theirs = {key: at for at, key in enumerate(terminal.keys + terminal.lag_keys)}
    slopes = np.hstack([terminal.cuts.slopes, terminal.cuts.lag_slopes, np.zeros((len(terminal.cuts), 1))])
    fixed = dict(zip(template.outgoing_keys, template.program.lower[template.outgoing], strict=True))
    ours = {*last.outgoing_keys, *lag_keys}
    held = {key: fixed.get(key, terminal.typical[at]) for key, at in theirs.items() if key not in ours}
    cuts = Cuts(
        terminal.cuts.intercepts + slopes[:, [theirs[key] for key in held]] @ np.array(list(held.values())),
        slopes[:, [theirs[key] for key in last.outgoing_keys]],
        slopes[:, [theirs.get(key, -1) for key in lag_keys]],
        terminal.cuts.feasibility,
        np.zeros(len(terminal.cuts), dtype=np.int64),
    )
    program = template.program
    moves = program.lower[template.outgoing] != program.upper[template.outgoing]
    unvalued = [key for key, free in zip(template.outgoing_keys, moves, strict=True) if free and key not in theirs]
    missing = [key for key in held if key not in fixed and slopes[:, theirs[key]].any()]
    warnings = []
    if missing:
        message = f"the policy values {_named(missing)}, which this study does not have."
        if case.settings.training.boundary and case.settings.training.boundary.strict:
            raise CaseError([Problem(*_SETTING, message, "Give both studies the same plants, or set strict to false.")])
        warnings.append(Problem(*_SETTING, message, "Each is held at its typical value in that policy."))
    if unvalued:
        message = f"the policy puts no value on {_named(unvalued)}."
        warnings.append(Problem(*_SETTING, message, "They are worth nothing at the end; add them to the other study."))
    # The other study's feasibility cuts protect limits that lie outside this one, so they are not imposed here.
    return cuts[~cuts.feasibility], tuple(warnings)


def _named(keys: list[StateKey]) -> str:
    names = [f"{key.kind} of id {key.entity_id}" + (f" (lag {key.lag})" if key.lag else "") for key in keys[:5]]
    return ", ".join(names) + (f" and {len(keys) - 5} more" if len(keys) > 5 else "")
