"""A change of an input, in a few words."""

from itertools import groupby
from typing import Any

import numpy as np

_LONGEST_VALUE = 6  # numbers; a longer one is only said to have changed


def movement(old: Any, new: Any) -> str:
    shown = _shown(old), _shown(new)
    return f"{shown[0]} → {shown[1]}" if all(shown) and shown[0] != shown[1] else "changed"


def _shown(value: Any) -> str | None:
    if isinstance(value, np.ndarray) and value.ndim and len(value) and (value == value[0]).all():
        value = value[0]  # the same in every block
    if isinstance(value, np.ndarray | np.generic):
        value = np.ravel(value).tolist()
    if isinstance(value, list | tuple):
        items = [_shown(item) for item in value[: _LONGEST_VALUE + 1]]
        if not 0 < len(value) <= _LONGEST_VALUE or None in items:
            return None
        return items[0] if len(set(items)) == 1 else f"[{', '.join(map(str, items))}]"
    if isinstance(value, dict):
        return None
    if value != value:  # NaN stands for a value that is not given
        return "none"
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)


def stages_text(ids: list[int]) -> str:
    runs = [[id_ for _, id_ in run] for _, run in groupby(enumerate(ids), lambda pair: pair[1] - pair[0])]
    spans = ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"stage{'s' if len(ids) > 1 else ''} {spans}"
