"""Each kind of pydantic error as a message and a fix."""

import re
from typing import Any

from pydantic_core import ErrorDetails

from cobre_pipeline.case.files.messages import closest, described

_DATE = "a date written as YYYY-MM-DD"
_EXPECTED_TYPES = {
    "int": "a whole number",
    "float": "a number",
    "string": "text in quotes",
    "bool": "true or false",
    "date": _DATE,
    "datetime": _DATE,
    "none": "null",
    **dict.fromkeys(("tuple", "list", "set", "frozen"), "a list"),
    **dict.fromkeys(("model", "dict"), "an object with keys and values"),
}
_BOUNDS = {"gt": "above {}", "ge": "of at least {}", "lt": "below {}", "le": "of at most {}"}
_LITERAL_IN_QUOTES = re.compile(r"\s*([-+]?[\d.,]{1,30}(e[-+]?\d+)?|true|false)\s*", re.IGNORECASE)


def expectation(detail: ErrorDetails) -> str | None:
    """What the value should have been, if the fault is in its type."""
    kind = detail["type"]
    if kind in ("literal_error", "enum"):
        return str(detail["ctx"]["expected"]).replace("'", '"')
    if kind.endswith(("_type", "_parsing", "_from_float", "_inexact", "_required")):
        return _EXPECTED_TYPES.get(kind.partition("_")[0])
    return None


def complaint(detail: ErrorDetails) -> tuple[str, str]:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    it_is = f"it is {described(value)}."
    if kind == "missing":
        return f"this {'item' if isinstance(detail['loc'][-1], int) else 'key'} is required.", "Add it."
    if kind in ("literal_error", "enum"):
        return it_is, _choose(value, context["expected"])
    if kind.startswith("union_tag"):
        return _wrong_tag(value, context)
    if expected := expectation(detail):
        is_quoted = kind.startswith(("int", "float", "bool")) and isinstance(value, str)
        if is_quoted and _LITERAL_IN_QUOTES.fullmatch(value):
            return f"it is the text {described(value)}.", f"Give {expected}, with no quotes or commas."
        return it_is, f"Give {expected}."
    if kind == "finite_number":
        return it_is, "Give a finite number."
    if kind.startswith(("greater_than", "less_than")):
        ((bound, limit),) = context.items()
        limit = f"{limit:g}" if isinstance(limit, float) else limit
        return it_is, f"Give a value {_BOUNDS[bound].format(limit)}."
    if kind == "too_short":
        return f"it has {_items(value)}.", f"Give at least {context['min_length']:,}."
    if kind == "too_long":
        return f"it has {_items(value)}; the limit is {context['max_length']:,}.", "Shorten the list."
    if kind in ("value_error", "assertion_error"):
        return str(context["error"]).rstrip(".") + ".", "Correct it."
    return it_is, detail["msg"].replace("Input", "It", 1).rstrip(".") + "."


def _items(value: Any) -> str:
    return "1 item" if len(value) == 1 else f"{len(value):,} items"


def _choose(value: Any, expected: str) -> str:
    match = closest(value, re.findall("'([^']*)'", expected)) if isinstance(value, str) else None
    return f'Did you mean "{match}"?' if match else "Give " + expected.replace("'", '"') + "."


def _wrong_tag(value: Any, context: dict[str, Any]) -> tuple[str, str]:
    key = context["discriminator"].strip("'")
    if "tag" in context:
        tag = value.get(key, context["tag"]) if isinstance(value, dict) else context["tag"]
        return f"its {key} is {described(tag)}.", _choose(tag, context["expected_tags"])
    near = closest(key, map(str, value)) if isinstance(value, dict) else None
    return f"it has no key {key}.", f"Did you mean {key} for {described(near)}?" if near else "Add it."
