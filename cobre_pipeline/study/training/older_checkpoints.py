"""A training that the first release left unfinished, turned into a kept policy.

Its checkpoints cannot be resumed, since they do not say which LPs and risk measure their cuts are bounds for. As a
policy they can still be simulated, and steer a warm start.
"""

from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from cobre_pipeline.case.case import Case
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.files import write_policy
from cobre_pipeline.policy.model import policy_of
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.start import first_state
from cobre_pipeline.sddp.state import TrainingState
from cobre_pipeline.study.errors import DamagedFile
from cobre_pipeline.study.history.kept import LAST_USE, current_policy, kept_policies, unfinished_trainings
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.staleness.records import Facts, PartitionRecord, Record, write_record
from cobre_pipeline.study.storage.store import FileSignature, read_value, write_json

_Checkpoint = Mapping[str, Any]  # the state after an iteration, with only that iteration's cuts and line of the log

_MANIFEST = "policy/manifest.json"


def keep_older_training(output: Path, case: Case, problem: Multistage) -> str | None:
    """Returns what to tell the user, if there was one with the states of `problem`."""
    kept = kept_policies(output)
    if any("checkpoints" in policy.facts for policy in kept):  # this version has been here before
        return None
    for checkpoints in unfinished_trainings(output):
        if not (saved := _read(checkpoints)):
            continue
        facts = _facts(saved)
        finished = any(facts.items() <= policy.facts.items() for policy in kept)
        if finished or not (state := _state(saved, problem)):
            return None
        folder = current_policy(output).with_name(checkpoints.name[:12])
        write_policy(policy_of(problem, state, case.calendar), folder / "policy")
        legend.write(case, folder / "policy")
        write_json(folder / LAST_USE, {"used": checkpoints.stat().st_mtime})
        # With no inputs, it is never taken for the result of a training by this version.
        signature, facts["checkpoints"] = FileSignature.of(folder / _MANIFEST), checkpoints.name
        write_record(folder, "training", Record({WHOLE: PartitionRecord({}, "", _MANIFEST, signature, facts)}))
        return (
            f"an earlier version left a training unfinished after iteration {len(saved)}, and it cannot be resumed. "
            f"Its cuts are kept as a policy in {folder}, which --warm-start and --policy take."
        )
    return None


def _read(checkpoints: Path) -> list[_Checkpoint]:
    """Empty if they are this version's."""
    saved: list[_Checkpoint] = []
    for iteration in count(1):
        try:
            checkpoint = read_value(checkpoints / f"cuts-{iteration:06}.bin")
        except DamagedFile:
            break
        if "cuts" not in checkpoint:
            break
        saved.append(checkpoint)
    return saved


def _facts(saved: Sequence[_Checkpoint]) -> Facts:
    log = [checkpoint["log"][0] for checkpoint in saved]
    lp_solves = sum(line["lp_solves"] for line in log)
    return {"iterations": len(log), "lower_bound": log[-1]["lower_bound"], "lp_solves": lp_solves}


def _state(saved: Sequence[_Checkpoint], problem: Multistage) -> TrainingState | None:
    """None if the case has gained or lost stages or states since."""
    by_stage = zip(*(checkpoint["cuts"] for checkpoint in saved), strict=True)
    cuts = tuple(Cuts.joined([Cuts(**part) for part in parts]) for parts in by_stage)
    empty = first_state(problem, None)
    if _widths(cuts) != _widths(empty.cuts):
        return None
    return TrainingState(cuts, saved[-1]["typical"], empty.visited)


def _widths(pools: Sequence[Cuts]) -> list[tuple[int, int]]:
    return [(pool.slopes.shape[1], pool.lag_slopes.shape[1]) for pool in pools]
