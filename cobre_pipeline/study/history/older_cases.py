"""Bring a case that an earlier version stored up to date, so that a field added since is not taken for an edit."""

from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from cobre_pipeline.study.storage.encoding import decode, encode


def with_defaults(tree: Any, hint: Any) -> Any:
    """The plain tree of a value of type `hint`, with the default of each field that one of its records lacks."""
    options = [option for option in get_args(hint) if option is not type(None)]
    if get_origin(hint) is UnionType and len(options) == 1:
        return with_defaults(tree, options[0])
    if get_origin(hint) is tuple and isinstance(tree, tuple) and options[-1] is ... and is_dataclass(options[0]):
        return tuple(with_defaults(item, options[0]) for item in tree)
    if not (isinstance(tree, dict) and isinstance(hint, type) and is_dataclass(hint)):
        return tree
    hints, defaults = _hints_and_defaults(hint)
    return defaults | {name: with_defaults(part, hints.get(name)) for name, part in tree.items()}


@cache
def _hints_and_defaults(record: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    defaults = {part.name: part.default for part in fields(record) if part.default is not MISSING}
    defaults |= {part.name: part.default_factory() for part in fields(record) if part.default_factory is not MISSING}
    return get_type_hints(record), decode(encode(defaults))
