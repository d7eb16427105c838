"""One message for a fault that many entities or stages share."""

from collections.abc import Iterable

from cobre_pipeline.case.problems import numbered, some

__all__ = ["some", "stages_named"]


def stages_named(stage_ids: Iterable[int]) -> str:
    return numbered("stage", stage_ids)
