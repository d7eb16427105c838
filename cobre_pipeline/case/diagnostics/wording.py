"""One message for a fault that many entities or stages share."""

from collections.abc import Iterable

_SHOWN = 3


def some(names: Iterable[object]) -> str:
    """The first few names, and a count of the rest."""
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - _SHOWN:,} more" if len(listed) > _SHOWN else ""
    return ", ".join(listed[:_SHOWN]) + rest


def stages_named(stage_ids: Iterable[int]) -> str:
    ids = list(stage_ids)
    return f"stage {ids[0]}" if len(ids) == 1 else f"stages {some(ids)}"
