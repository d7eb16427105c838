"""The policies that an output keeps, so that a trial or a failed night loses no training and going back is free.

`.cobre-pipeline/kept/<id>/` holds a policy and the steps that it came from, and `simulations/<id>/` in it each
simulation of that policy, with its results. Both are laid out like an output, with hard links to the same files.
"""

import shutil
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.staleness.records import Facts, Record, read_record, write_record
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.storage.output import HIDDEN
from cobre_pipeline.study.storage.store import is_inside, link_or_copy, read_json, write_json

POLICIES_KEPT_BY_DEFAULT = 5

_SIMULATIONS_KEPT = 2  # of each policy, besides its largest
_BEFORE_TRAINING = ("validate", "geometry", "fpha", "scenarios", "templates")
LAST_USE = "used.json"
_ID_LENGTH = 12


@dataclass(frozen=True)
class Kept:
    """A policy, or a simulation of one."""

    folder: Path
    used: float  # when it was last the output's own, in seconds since 1970
    options: dict[str, Any]  # of the run that made it
    facts: Facts  # of its training, or of the simulation


def kept_policies(output: Path) -> list[Kept]:
    """The one used last comes first."""
    return _listed(output / HIDDEN / "kept", "training")


def kept_simulations(policy: Kept) -> list[Kept]:
    return _listed(policy.folder / "simulations", "simulation")


def kept_folders(output: Path) -> list[Path]:
    return [kept.folder for policy in kept_policies(output) for kept in (policy, *kept_simulations(policy))]


def checkpoints_folder(output: Path) -> Path:
    """It has a folder for each problem that was trained, which a policy's fact "checkpoints" names."""
    return output / HIDDEN / "checkpoints"


def current_policy(output: Path) -> Path:
    return _policy_folder(output, read_record(output, "training"))


def keep(context: StepContext, step: str, options: dict[str, Any]) -> None:
    """Keep what training, or a step after it, has made. It and the steps before it must be fresh."""
    output = context.output.directory
    folder, steps = _policy_folder(output, context.record("training")), [*_BEFORE_TRAINING, step]
    if step != "training":
        folder = folder / "simulations" / _id(context.record("simulation"))
    for name in steps:
        _link(output, name, context.record(name), folder)
    first_use = read_json(folder / LAST_USE) or {"options": options}
    write_json(folder / LAST_USE, first_use | {"used": time.time()})


def keep_earlier_work(context: StepContext, options: dict[str, Any]) -> bool:
    """Whether there was any: that of a version which kept nothing, or of a run that was killed before it could."""
    output, training = context.output.directory, context.record("training")
    if WHOLE not in training.partitions or (_policy_folder(output, training) / LAST_USE).exists():
        return False
    keep(context, "training", options)
    for step in ("simulation", "results"):
        made = context.record(step).partitions.get(WHOLE)
        if made and training.content in made.inputs.values():
            keep(context, step, options)
    return True


def prune(output: Path, most: int, spare_longest: bool = True) -> None:
    """Leave the `most` policies used last, and the checkpoints of as many trainings that did not finish.

    The policy that took the most LPs is spared too, or a morning of short trials would push out a night's work.
    """
    policies = kept_policies(output)
    spared = _survivors(policies, most, "lp_solves" if spare_longest else None)
    remove_policies(output, [policy for policy in policies if policy not in spared])
    for policy in spared:
        simulations = kept_simulations(policy)
        survivors = _survivors(simulations, _SIMULATIONS_KEPT, "scenarios")
        _remove(simulation.folder for simulation in simulations if simulation not in survivors)
    _remove(unfinished_trainings(output)[most:])


def remove_policies(output: Path, policies: Sequence[Kept]) -> None:
    """With their simulations and checkpoints. The output's present policy always stays."""
    current = current_policy(output)
    _remove(policy.folder for policy in policies if policy.folder != current)
    theirs = {policy.facts.get("checkpoints") for policy in policies}
    _remove(folder for folder in unfinished_trainings(output) if folder.name in theirs)


def unfinished_trainings(output: Path) -> list[Path]:
    """The folders of checkpoints that belong to no kept policy, the latest first."""
    finished = {policy.facts.get("checkpoints") for policy in kept_policies(output)}
    folders = [folder for folder in checkpoints_folder(output).glob("*") if folder.name not in finished]
    return sorted(folders, key=lambda folder: -folder.stat().st_mtime_ns)


def _listed(parent: Path, step: str) -> list[Kept]:
    found = []
    for folder in parent.glob("*"):
        use, made = read_json(folder / LAST_USE) or {}, read_record(folder, step).partitions.get(WHOLE)
        found.append(Kept(folder, use.get("used", 0.0), use.get("options", {}), made.facts if made else {}))
    return sorted(found, key=lambda kept: (-kept.used, kept.folder))


def _survivors(latest_first: list[Kept], most: int, size: str | None) -> list[Kept]:
    largest = sorted(latest_first, key=lambda kept: -kept.facts.get(size, 0))[:1] if size else []
    return latest_first[:most] + largest


def _policy_folder(output: Path, training: Record) -> Path:
    return output / HIDDEN / "kept" / _id(training)


def _id(record: Record) -> str:
    return fingerprint([made.inputs for made in record.partitions.values()])[:_ID_LENGTH]


def _link(output: Path, step: str, record: Record, folder: Path) -> None:
    """The record is written last, and files are checked before they are used, so half a copy does no harm."""
    before = read_record(folder, step)
    if before.file_signatures() == record.file_signatures() and before.inputs() == record.inputs():
        return
    for name in filter(is_inside, before.file_signatures()):
        (folder / name).unlink(missing_ok=True)
    for name in filter(is_inside, record.file_signatures()):
        if (output / name).is_file():
            link_or_copy(output / name, folder / name)
    write_record(folder, step, record)


def _remove(folders: Iterable[Path]) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)
