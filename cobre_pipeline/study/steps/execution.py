"""Running some partitions of a step, and storing what comes of it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from cobre_pipeline.lp.infeasibility.conflict import InfeasibleError
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.progress.reports import Progress
from cobre_pipeline.study.staleness.records import PartitionRecord, Record, write_record
from cobre_pipeline.study.staleness.reuse import reuse
from cobre_pipeline.study.steps.base import Product, Step
from cobre_pipeline.study.storage.encoding import checksum
from cobre_pipeline.study.storage.output import HIDDEN, staged_names
from cobre_pipeline.study.storage.store import FileSignature, pack, write_atomically
from cobre_pipeline.study.storage.summary import SUMMARY, write_summary

INFEASIBLE_LP = "infeasible.lp"


def execute(step: Step, context: StepContext, keys: Sequence[str], completes: bool) -> tuple[str, ...]:
    """Returns the keys that had to be computed.

    `completes` says that no stale partition is left after these, so that the step's files can be published.
    """
    record, output = context.record(step.name), context.output
    record.partitions = {key: record.partitions[key] for key in step.partitions(context) if key in record.partitions}
    try:
        with output.staging() as staging:
            computed = tuple(reuse(step, context, keys, staging))
            if computed:
                _compute(step, context, computed, staging)
            elif keys:
                context.report(Progress(step.name, 0, None, note="reusing what was computed before"))
                if step.name == "results":  # the summary must never be that of other results
                    write_summary(record.partitions[WHOLE].facts | {"recomputed": {}}, staging)
            if completes:
                _publish(step, context, staging)
            else:
                write_record(output.directory, step.name, record)
    except InfeasibleError as error:
        _save_lp(context, error)
        raise
    finally:
        context.forget_records()
    _remove_unused_values(context, step.name)
    return computed


def _compute(step: Step, context: StepContext, keys: Sequence[str], staging: Path) -> None:
    record = context.record(step.name)
    if not step.reports_progress:
        context.report(Progress(step.name, 0, len(keys)))
    try:
        for done, (key, product) in enumerate(zip(keys, step.compute(context, keys, staging), strict=True), 1):
            record.partitions[key] = _store(step, context, key, product)
            if not step.reports_progress:
                context.report(Progress(step.name, done, len(keys)))
    except BaseException:
        if step.partitioned_by:  # the partitions that are done need not run again
            with suppress(OSError):
                write_record(context.output.directory, step.name, record)
        raise


def _store(step: Step, context: StepContext, key: str, product: Product) -> PartitionRecord:
    """Values are filed by content, so the one that the last good record names is never overwritten."""
    data = pack(product.value)
    content = checksum(data)
    name = f"{HIDDEN}/{step.name}/{content}.bin"
    path = context.output.directory / name
    write_atomically(path, data)
    return PartitionRecord(
        step.inputs(context, key), product.content or content, name, FileSignature.of(path), product.facts
    )


def _publish(step: Step, context: StepContext, staging: Path) -> None:
    """The record goes into place together with the files that it describes."""
    made = context.record(step.name)
    if made.partitions:
        step.export(context, staging)
    # The summary is written again at the end of every run, with what that run recomputed.
    files = {name: FileSignature.of(staging / name) for name in staged_names(staging) if name != SUMMARY}
    record = Record(made.partitions, files, made.content)
    if step.publishes(context):
        write_record(staging, step.name, record)
        context.output.publish(step.name, staging)
    else:
        write_record(context.output.directory, step.name, record)


def _save_lp(context: StepContext, error: InfeasibleError) -> None:
    # The name is claimed first, because `save` tells the user the path that it is given.
    with context.output.staging() as staging:
        (staging / INFEASIBLE_LP).touch()
        context.output.publish(INFEASIBLE_LP, staging)
    error.save(context.output.directory / INFEASIBLE_LP)


def _remove_unused_values(context: StepContext, step: str) -> None:
    used = {context.output.directory / made.file for made in context.record(step).partitions.values()}
    for path in (context.output.hidden / step).glob("*.bin*"):
        if path not in used:
            path.unlink()
