"""The base of every JSON and YAML schema."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cache
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError, model_validator

_LARGEST_WHOLE = 2**64
_DATES = TypeAdapter(date)


class Document(BaseModel):
    """Frozen, with no unknown keys, and strict: "3" is not a number and "false" is not false.

    What JSON has no way to write is converted first: a list is a tuple, text is a date or a path, and 3.0 is 3.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _from_plain_data(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        wanted = _types_by_key(cls)
        return {key: _converted(value, wanted.get(key, ())) for key, value in data.items() if key != "$schema"}


@cache
def _types_by_key(model: type[BaseModel]) -> dict[str, tuple[Any, ...]]:
    return {field.alias or name: tuple(_parts(field.annotation)) for name, field in model.model_fields.items()}


def _parts(annotation: Any) -> Iterator[Any]:
    if isinstance(annotation, type):
        yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


def _converted(value: Any, wanted: tuple[Any, ...]) -> Any:
    """A value that cannot be converted stays as it is, for the field to refuse."""
    if isinstance(value, list | tuple | range):
        return tuple(_converted(item, wanted) for item in value)
    if isinstance(value, Real) and not isinstance(value, bool):
        return _number(value, int in wanted)
    # Pydantic would read digits alone as seconds since 1970.
    if date in wanted and (isinstance(value, date) or (isinstance(value, str) and "-" in value[1:])):
        with suppress(ValidationError):
            return _DATES.validate_python(value)
    return Path(value) if Path in wanted and isinstance(value, str | PathLike) else value


def _number(value: Any, whole_is_wanted: bool) -> int | float:
    """Python's own type, for NumPy's too. No field takes a whole number past 64 bits."""
    fits_whole = abs(value) < _LARGEST_WHOLE and value == int(value)
    is_whole = fits_whole if whole_is_wanted else isinstance(value, Integral)
    try:
        return int(value) if is_whole else float(value)
    except OverflowError:
        return float("inf")
