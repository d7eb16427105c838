"""The base of every JSON and YAML schema."""

import math
from typing import Any

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, model_validator
from pydantic_core import CoreSchema, PydanticKnownError, core_schema


class Document(BaseModel):
    """Frozen, with no unknown keys, and strict about scalars: "3" is not a number and "false" is not false.

    Lists still become tuples, text becomes dates and enums, and 3.0 is a whole number.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_schema_link(cls, data: Any) -> Any:
        if isinstance(data, dict) and "$schema" in data:
            return {key: value for key, value in data.items() if key != "$schema"}
        return data

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type[BaseModel], handler: GetCoreSchemaHandler) -> CoreSchema:
        schema = handler(source)
        _make_scalars_strict(handler.resolve_ref_schema(schema))
        return schema


def _whole_number(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise PydanticKnownError("int_type")
    if isinstance(value, int | float) and 2**64 <= abs(value) < math.inf:
        raise PydanticKnownError("less_than", {"lt": 2**64})
    return value


def _written_date(value: Any) -> Any:
    # Pydantic would read a number as seconds since 1970.
    if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value[1:]):
        raise PydanticKnownError("date_type")
    return value


_GUARDS = {"int": _whole_number, "date": _written_date}


def _make_scalars_strict(node: Any) -> None:
    # Pydantic's own strict mode would also refuse a list for a tuple and text for a date.
    if isinstance(node, list | tuple):
        for child in node:
            _make_scalars_strict(child)
    elif isinstance(node, dict):
        kind = node.get("type")
        if kind in ("bool", "float", "str"):
            node["strict"] = True
        elif kind in ("int", "date"):
            node.update(core_schema.no_info_before_validator_function(_GUARDS[kind], node.copy()))
            for key in node.keys() - {"type", "function", "schema"}:
                del node[key]
        elif not (kind == "function-before" and node["function"]["function"] in _GUARDS.values()):
            is_schema = isinstance(kind, str)
            for key, child in node.items():
                if not (is_schema and key in ("default", "metadata", "expected", "serialization", "keys_schema")):
                    _make_scalars_strict(child)
