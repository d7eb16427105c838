"""What is stale, and why."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from cobre_pipeline.case.problems import some
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.staleness.code_version import CODE
from cobre_pipeline.study.staleness.records import Inputs
from cobre_pipeline.study.steps.base import Step

_MOST_NAMED = 5


@dataclass(frozen=True)
class StepStatus:
    step: str
    partitioned_by: str | None  # "hydro" or "stage"
    partitions: tuple[str, ...]
    stale: Mapping[str, str]  # the reason for each; one that only waits may yet turn out to be fresh
    waiting_for: tuple[str, ...] = ()  # the stale steps before it, in the order in which to run them

    @property
    def fresh(self) -> bool:
        return not self.stale

    @property
    def reason(self) -> str:
        if not self.partitioned_by or self.fresh:
            return next(iter(self.stale.values()), "up to date")
        groups = defaultdict(list)
        for key, reason in self.stale.items():
            groups[reason].append(key)
        return "; ".join(f"{self.named(keys)}: {reason}" for reason, keys in groups.items())

    def named(self, keys: Sequence[str]) -> str:
        if len(keys) == len(self.partitions) > 1:
            return f"every {self.partitioned_by}"
        return f"{self.partitioned_by}{'s' if len(keys) > 1 else ''} {listed(keys)}"


def step_status(step: Step, context: StepContext, before: Mapping[str, StepStatus]) -> StepStatus:
    """`before` has the status of every step that this one needs."""
    keys, record = step.partitions(context), context.record(step.name)
    waits = {name for need in step.reads if not before[need].fresh for name in (*before[need].waiting_for, need)}
    waiting_for = tuple(name for name in before if name in waits)
    stale = {}
    for key in keys:
        blocking = [need for need in step.reads if blocked_partitions(step, before[need], [key])]
        if reason := _reason(step, context, key, blocking):
            stale[key] = reason
    if keys and not stale:
        # The published files cover all partitions, so running any one of them writes the files again.
        damaged = [name for name, stamp in record.files.items() if not stamp.matches(context.output.directory / name)]
        if damaged:
            stale[keys[0]] = f"{listed(damaged)} {'is' if len(damaged) == 1 else 'are'} missing or altered"
        elif record.files_content != record.content or len(record.partitions) != len(keys):
            stale[keys[0]] = "its files are out of date"
    return StepStatus(step.name, step.partitioned_by, keys, stale, waiting_for)


def blocked_partitions(step: Step, need: StepStatus, keys: Iterable[str]) -> list[str]:
    """The stale partitions of `need` that these partitions of `step` read."""
    one_to_one = step.partitioned_by is not None and step.partitioned_by == need.partitioned_by
    return [key for key in keys if key in need.stale] if one_to_one else list(need.stale)


def _reason(step: Step, context: StepContext, key: str, blocking: list[str]) -> str | None:
    made = context.record(step.name).partitions.get(key)
    if made is None:
        return "it has not run yet"
    if blocking:
        changed = [name for name, value in step.own_inputs(context, key).items() if made.inputs.get(name) != value]
        return _blame(changed) if changed else f"it waits for {listed(blocking)}"
    if changed := _changed(made.inputs, step.inputs(context, key)):
        return _blame(changed)
    return (
        None if made.stamp.matches(context.output.directory / made.file) else "its stored result is missing or damaged"
    )


def _blame(changed: list[str]) -> str:
    """Another version may fingerprint the same inputs differently, so a change of code hides all others."""
    return f"{CODE if CODE in changed else listed(changed)} changed"


def _changed(before: Inputs, now: Inputs) -> list[str]:
    changed = [name for name in now if name in before and before[name] != now[name]]
    return changed or [name for name in now | before if before.get(name) != now.get(name)]


def listed(names: Sequence[str]) -> str:
    """As `some`, with "and" before the last of a short list."""
    if len(names) > _MOST_NAMED:
        return some(names, _MOST_NAMED)
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
