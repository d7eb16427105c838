"""What training takes from an earlier policy, and a sentence that says so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import some
from cobre_pipeline.policy.given import read_given
from cobre_pipeline.policy.model import StagePolicy
from cobre_pipeline.sddp.cuts import Cuts, Keep
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import WarmStart
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.warm_start.basins import with_sound_basins
from cobre_pipeline.study.warm_start.future_costs import Ends, counterparts, relations
from cobre_pipeline.study.warm_start.kept_cuts import Handover, KeptCuts, kept_cuts
from cobre_pipeline.study.warm_start.stage_lps import Unproven
from cobre_pipeline.study.warm_start.states import states_to_solve
from cobre_pipeline.study.warm_start.stored import is_of_policy, read_problem
from cobre_pipeline.study.warm_start.trained_problem import TrainedLp, TrainedProblem

_MOST_CLAUSES = 6
_NEARLY_ALL = 0.9  # of a node's basin cuts; a guess, which affects only how soon the bound rises


@dataclass(frozen=True)
class _Verdict:
    """On the cuts of one node."""

    kept: KeptCuts | None
    reason: str  # why they were dropped, or why they are no longer tight; empty if nothing after the node changed


def warm_start(
    folder: Path, case: Case, problem: Multistage, new: TrainedProblem, revisit: bool, keep: Keep
) -> tuple[WarmStart, str]:
    """From the policy in `folder`. `new` describes `problem`. Without `revisit`, no state is solved again.

    The earlier cuts and the kept ones go where `keep` puts them, a node at a time.
    """
    stored, given = read_problem(folder), read_given(folder, keep=keep, visited=True)
    inner, old_ends = [at for at in range(len(new.nodes)) if not problem.is_leaf(at)], dict[int, float]()
    if not stored or not is_of_policy(stored, folder) or len(given) != len(stored.problem.nodes):
        verdicts = dict.fromkeys(inner, _Verdict(None, "there is no record of the LPs that they were trained on"))
    elif new.linear_in_lags and not stored.problem.linear_in_lags:
        verdicts = dict.fromkeys(inner, _Verdict(None, "they were estimates, and this study's bound can be proven"))
    else:
        pairs = counterparts(stored.problem, new)
        verdicts = _verdicts(
            stored.problem, [node.policy for node in given], problem, new, {at: pairs[at] for at in inner}, keep
        )
        for at, theirs in enumerate(pairs):
            if theirs is not None and not stored.problem.nodes[theirs].children:
                old_ends[at] = given[theirs].policy.floor
    cuts = [kept.cuts if at in verdicts and (kept := verdicts[at].kept) else None for at in range(len(new.nodes))]
    offered, cuts = list(map(_basin_cuts, cuts)), with_sound_basins(problem, cuts, old_ends)
    changed = [at for at in inner if revisit and verdicts[at].reason]
    ends_later = any(not problem.is_leaf(at) for at in old_ends)
    # The basins need no visits of their own where nearly all their cuts are kept, and are as tight as before.
    of_basins = [at for at in changed if ends_later or _basin_cuts(cuts[at]) <= _NEARLY_ALL * offered[at]]
    visited, by_basins = states_to_solve(given, case, problem, new, changed, of_basins if problem.split else ())
    clauses = _clauses([(new.stages[new.nodes[at].stage].id, verdicts[at]) for at in inner])
    told = f"Kept {sum(len(pool) for pool in cuts if pool is not None):,} cuts"
    told += f", and {count:,} of single basins." if (count := sum(map(_basin_cuts, cuts))) else "."
    if states := sum(len(found) for found in visited if found):
        clauses.append(f"{states:,} of the states that it leads to are solved again.")
    return WarmStart(tuple(cuts), tuple(visited), tuple(by_basins)), " ".join([told, *clauses])


def _basin_cuts(cuts: Cuts | None) -> int:
    return len(cuts.basins.basin) if cuts is not None and cuts.basins else 0


def _verdicts(
    old: TrainedProblem,
    policy: Sequence[StagePolicy],
    problem: Multistage,
    new: TrainedProblem,
    pairs: Mapping[int, int | None],
    keep: Keep,
) -> dict[int, _Verdict]:
    """`pairs` has the old node for each new one that is to be judged."""
    ends = Ends(len(policy[-1].cuts) > 0 or policy[-1].floor != 0, _same_end(policy[-1], problem))
    found = relations(old, new, [lp.future_floor for lp in problem.stages], ends)
    verdicts = {}
    for at, theirs in pairs.items():
        if theirs is None or not old.nodes[theirs].children:
            verdicts[at] = _Verdict(None, "the earlier study did not look beyond them")
            continue
        before = Handover(*_lps_around(old, theirs), policy[theirs].keys, policy[theirs].lag_keys)
        now = Handover(*_lps_around(new, at), problem.stages[at].outgoing_keys, problem.models[at].lag_keys_out)
        try:
            summed = problem.split is None or not found[at].is_same
            kept = kept_cuts(policy[theirs], found[at], before, now, summed)
            verdicts[at] = _Verdict(kept._replace(cuts=_as_pool(kept.cuts, at, keep)), found[at].reason)
        except Unproven as obstacle:
            verdicts[at] = _Verdict(None, str(obstacle))
    return verdicts


def _as_pool(cuts: Cuts, node: int, keep: Keep) -> Cuts:
    """Under the name by which training adds to them. The basins' cuts have yet to be sifted."""
    return replace(replace(cuts, basins=None).kept(keep, str(node)), basins=cuts.basins)


def _lps_around(problem: TrainedProblem, node: int) -> tuple[TrainedLp, TrainedLp]:
    child = problem.nodes[problem.nodes[node].children[0]]
    return problem.stages[problem.nodes[node].stage].lp, problem.stages[child.stage].lp


def _same_end(last: StagePolicy, problem: Multistage) -> bool:
    lp, ours, theirs = problem.stages[-1], problem.terminal_cuts, last.cuts
    if last.floor != lp.future_floor or len(ours) != len(theirs):
        return False
    same_keys = (last.keys, last.lag_keys) == (lp.outgoing_keys, problem.models[-1].lag_keys_out)
    return not len(ours) or (same_keys and _numbers(ours) == _numbers(theirs))


def _numbers(cuts: Cuts) -> str:
    slopes = np.hstack([cuts.slopes, cuts.lag_slopes], dtype=np.float64)
    return fingerprint((cuts.intercepts, slopes, cuts.feasibility, cuts.basins))


def _clauses(verdicts: Sequence[tuple[int, _Verdict]]) -> list[str]:
    """One for each run of stages that fared alike."""
    clauses = []
    for what, group in groupby(verdicts, lambda pair: _what(pair[1])):
        ids = [stage_id for stage_id, _ in group]
        stages = f"Stage {ids[0]}" if ids[0] == ids[-1] else f"Stages {ids[0]} to {ids[-1]}"
        clauses.append(f"{stages}: {what}")
    return [some(clauses, _MOST_CLAUSES, ". ") + "."] if clauses else []


def _what(verdict: _Verdict) -> str:
    if verdict.kept is None:
        return f"dropped, because {verdict.reason}"
    if not verdict.reason:
        return "kept, because nothing after them has changed"
    _, factor, shift = verdict.kept
    how = [f"at {100 * factor:.4g}% of their height"] * (factor < 1) + ["lower"] * (shift < 0)
    why = "as far as the cost can have fallen" if how else "because the cost can only have risen"
    return f"{' '.join(['kept', ' and '.join(how)]).strip()}, {why} (the last change: {verdict.reason})"
