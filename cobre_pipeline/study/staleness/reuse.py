"""Taking a partition from where it was already computed: a result that was kept, or the output of another study."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.history.kept import kept_folders
from cobre_pipeline.study.staleness.records import read_record
from cobre_pipeline.study.steps.base import Step
from cobre_pipeline.study.storage.store import FileSignature, is_inside, link_or_copy


def reuse(step: Step, context: StepContext, keys: Sequence[str], staging: Path) -> list[str]:
    """Fill in the step's record, and stage its files, wherever the inputs are the same. Returns the keys left over."""
    record = context.record(step.name)
    wanted = {key: step.inputs(context, key) for key in keys}
    # A partition that is stale with the same inputs is damaged, and a link to it may be so too.
    wanted = {
        key: inputs
        for key, inputs in wanted.items()
        if key not in record.partitions or record.partitions[key].inputs != inputs
    }
    taken = set[str]()
    for source in _sources(context):
        if taken == wanted.keys():
            break
        theirs = read_record(source, step.name)
        for key, made in theirs.partitions.items():
            if key in taken or wanted.get(key) != made.inputs or not _intact(source, {made.file: made.stamp}):
                continue
            # A step with partitions writes its files anew from their values.
            if step.partitioned_by or _stage(source, theirs.files, staging):
                link_or_copy(source / made.file, context.output.directory / made.file)
                record.partitions[key] = made
                taken.add(key)
    return [key for key in keys if key not in taken]


def _sources(context: StepContext) -> Iterator[Path]:
    yield from kept_folders(context.output.directory)
    if other := context.options.reuse:
        yield other
        yield from kept_folders(other)


def _intact(folder: Path, files: dict[str, FileSignature]) -> bool:
    return all(is_inside(name) and signature.matches(folder / name) for name, signature in files.items())


def _stage(source: Path, files: dict[str, FileSignature], staging: Path) -> bool:
    if not _intact(source, files):
        return False
    for name in files:
        link_or_copy(source / name, staging / name)
    if _intact(staging, files):
        return True
    for name in files:  # another run has replaced them meanwhile
        (staging / name).unlink()
    return False
