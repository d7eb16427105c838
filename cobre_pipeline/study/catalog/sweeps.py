"""A sweep: a change or an option with a list where its value would be, which stands for a variant for each."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from cobre_pipeline.case.problems import Problems
from cobre_pipeline.study.options.declared import OPTIONS

_MAX_VALUES = 100


class SweptValue(NamedTuple):
    suffix: str  # of the variant's name
    changes: list[dict[str, Any]]
    options: dict[str, Any]


def swept(sweep: Mapping[str, Any] | None, problems: Problems, place: tuple[str, str]) -> list[SweptValue]:
    """Without a sweep, one value that adds nothing."""
    if sweep is None:
        return [SweptValue("", [], {})]
    of_option = len(sweep) == 1 and set(sweep) <= OPTIONS.keys() - {"changes"}
    key = next(iter(sweep)) if of_option else "by" if "by" in sweep else "to"
    values = sweep.get(key)
    if not isinstance(values, list) or not 0 < len(values) <= _MAX_VALUES:
        message = f"a sweep is one change or one option, with a list of 1 to {_MAX_VALUES} values."
        fix = "Write it as {scale: thermal_cost, by: [0.8, 1.2]}, or as {seed: [1, 2, 3]}."
        problems.error(*place, "sweep", message, fix)
        return []
    found = []
    for number, value in enumerate(values, 1):
        single, suffix = {**sweep, key: value}, f"_{_in_a_name(value) or number}"
        found.append(SweptValue(suffix, [], single) if of_option else SweptValue(suffix, [single], {}))
    return found


def _in_a_name(value: object) -> str:
    """0.8 is "0_8", and -5 is "minus_5". Empty for what has no short name."""
    if isinstance(value, int | float):
        return re.sub(r"\W", "_", str(value).lower().replace("-", "minus_"))
    return value if isinstance(value, str) and re.fullmatch(r"\w{1,30}", value, re.ASCII) else ""
