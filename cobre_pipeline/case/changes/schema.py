"""One change as the user writes it: {"scale": "thermal_cost", "by": 1.2, "ids": [3], "stages": [0, 1]}."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from cobre_pipeline.case.files.documents.fields import Id, Name, Signed
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.files.documents.validation import validate
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.time.schema import RiskMeasure

Quantity = Literal[
    "thermal_cost",
    "thermal_capacity",
    "load",
    "inflow",
    "line_capacity",
    "line_direct_capacity",
    "line_reverse_capacity",
    "source_availability",
    "initial_storage",
    "initial_storage_percent",
    "deficit_cost",
    "cvar_lambda",
    "cvar_alpha",
]
Removable = Literal["thermal", "hydro", "line", "source", "contract", "pump", "battery"]
Verb = Literal["scale", "add", "set", "take_out"]

_VALUE_KEY: dict[Verb, str | None] = {"scale": "by", "add": "by", "set": "to", "take_out": None}
_NOT_EMPTY = Field(min_length=1)


class Change(Document):
    """One verb, its value, and for which entities and stages; all of them unless it says otherwise."""

    scale: Quantity | None = None
    add: Quantity | None = None
    set: Literal[Quantity, "risk_measure"] | None = None
    take_out: Removable | None = None
    by: Signed | None = None
    to: Signed | Literal["expectation"] | RiskMeasure | None = None
    ids: Annotated[tuple[Id, ...], _NOT_EMPTY] | None = None
    names: Annotated[tuple[Name, ...], _NOT_EMPTY] | None = None
    stages: Annotated[tuple[Id, ...], _NOT_EMPTY] | None = None
    start_date: date | None = None
    end_date: date | None = None  # exclusive

    @property
    def verb(self) -> Verb:
        return next(verb for verb in _VALUE_KEY if getattr(self, verb))

    @property
    def subject(self) -> str:
        """The quantity that changes, or the kind of equipment that is taken out."""
        return str(getattr(self, self.verb))

    @property
    def value(self) -> float:
        """The factor, the amount or the new value."""
        value = self.to if self.set else self.by
        assert isinstance(value, float)
        return value

    @property
    def names_stages(self) -> bool:
        return (self.stages, self.start_date, self.end_date) != (None, None, None)

    @model_validator(mode="after")
    def _is_one_whole_change(self) -> Self:
        if sum(getattr(self, verb) is not None for verb in _VALUE_KEY) != 1:
            raise ValueError("a change has exactly one of the keys scale, add, set and take_out")
        wanted = _VALUE_KEY[self.verb]
        if [key for key in ("by", "to") if getattr(self, key) is not None] != ([wanted] if wanted else []):
            raise ValueError(f'"{self.verb}" takes ' + (f'its value in "{wanted}" alone' if wanted else "no value"))
        if self.set == "risk_measure" and isinstance(self.to, float):
            raise ValueError('a risk measure is "expectation" or {"cvar": {"alpha": ..., "lambda": ...}}')
        if self.set not in (None, "risk_measure") and not isinstance(self.to, float):
            raise ValueError(f"{self.set} is set to a number")
        if self.scale and self.value < 0:
            raise ValueError("a factor is zero or more; 0.8 lowers a value by a fifth")
        if self.stages and (self.start_date or self.end_date):
            raise ValueError("a change is for some stages or for some dates, not both")
        if self.start_date and self.end_date and self.end_date <= self.start_date:
            raise ValueError("end_date is exclusive, and has to follow start_date")
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Only the keys that were given, under the names by which they are read back."""
        written = {key: value for key, value in serialize(self).items() if value is not None}
        if isinstance(self.to, RiskMeasure):
            written["to"] = self.to.model_dump(by_alias=True)
        return written


def read_changes(
    changes: Sequence[Change | Mapping[str, Any]], problems: Problems, file: str = "changes", entity: str = ""
) -> tuple[Change, ...]:
    """Those that are sound in form; the others are reported."""
    prefix = f"{entity}, " if entity else ""
    checked = (validate(change, Change, problems, file, f"{prefix}change {at}") for at, change in enumerate(changes, 1))
    return tuple(change for change in checked if change)
