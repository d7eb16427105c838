"""Dataclasses of arrays as bytes, without pickle: a JSON tree, then the raw arrays that it points into.

A record is stored under the name of its class alone, so that modules can move. The reader says which type it expects,
and only the records that this type's annotations lead to are ever built from a file.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from pathlib import Path, PurePath
from typing import Any, get_args, get_type_hints

import numpy as np

_SCALARS = frozenset({type(None), bool, int, float, str})
_PLAIN_KINDS = "biufM"  # numbers and dates, never objects
# A stored class that is renamed needs a line here, from the name in old files to its present one.
_RENAMED = {"Witness": "InfeasiblePoint"}


def encode(value: object) -> bytes:
    return _Encoder(canonical=False).encode(value)


def fingerprint(value: object) -> str:
    """Equal for equal values, whatever the order of their mappings, the layout of their arrays or the sign of zero."""
    return checksum(_Encoder(canonical=True).encode(value))


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def decode(data: bytes, kind: Any = None) -> Any:
    """Without `kind`, records come back as dicts, so what another version wrote can be read whatever its classes."""
    end = data.index(b"\n")
    classes = None if kind is None else _record_classes(kind)
    return _Decoder(memoryview(data)[end + 1 :], classes).value(json.loads(data[:end]))


class _Encoder:
    def __init__(self, canonical: bool) -> None:
        self._canonical = canonical
        self._arrays = bytearray()

    def encode(self, value: object) -> bytes:
        tree = json.dumps(self._node(value), separators=(",", ":"), check_circular=False)
        return b"\n".join([tree.encode(), self._arrays])

    def _node(self, value: Any) -> Any:
        kind: type = type(value)
        if kind in _SCALARS:
            return value + 0.0 if kind is float and self._canonical else value
        if kind is tuple:
            return [self._node(item) for item in value]
        if (names := _field_names(kind)) is not None:
            parts = {name: self._node(getattr(value, name)) for name in names}
            return {"record": [kind.__name__, parts]}
        match value:
            case np.ndarray() if value.dtype.kind in _PLAIN_KINDS:
                return {"array": self._array(value)}
            case np.generic():
                return self._node(value.item())
            case list():
                return {"list": [self._node(item) for item in value]}
            case Mapping():
                pairs = sorted(value.items(), key=lambda pair: repr(pair[0])) if self._canonical else value.items()
                return {"map": [self._node(pair) for pair in pairs]}
            case frozenset():
                return {"set": [self._node(item) for item in sorted(value, key=repr)]}
            case date():
                return {"date": value.isoformat()}
            case PurePath():
                return {"path": str(value)}
        raise TypeError(f"A {kind.__name__} cannot be stored.")

    def _array(self, array: np.ndarray[Any, Any]) -> list[Any]:
        if self._canonical and array.dtype.kind == "f":
            array = np.where(np.isnan(array), np.nan, array + 0.0)
        offset = len(self._arrays)
        self._arrays += array.tobytes()
        return [array.dtype.str, array.shape, offset]


class _Decoder:
    def __init__(self, arrays: memoryview, classes: Mapping[str, type] | None) -> None:
        self._arrays, self._classes = arrays, classes

    def value(self, node: Any) -> Any:
        if isinstance(node, list):
            return tuple(map(self.value, node))
        if not isinstance(node, dict):
            return node
        ((tag, body),) = node.items()
        match tag:
            case "record":
                parts = {name: self.value(part) for name, part in body[1].items()}
                return parts if self._classes is None else _record_class(body[0], self._classes)(**parts)
            case "array" if np.dtype(body[0]).kind in _PLAIN_KINDS:
                dtype, shape, offset = body
                return np.frombuffer(self._arrays, dtype, math.prod(shape), offset).reshape(shape).copy()
            case "list":
                return list(self.value(body))
            case "map":
                return {tuple(key.values()) if isinstance(key, dict) else key: item for key, item in self.value(body)}
            case "set":
                return frozenset(self.value(body))
            case "date":
                return date.fromisoformat(body)
            case "path":
                return Path(body)
        raise ValueError(f"unknown kind of value: {tag}")


@cache
def _field_names(kind: type) -> tuple[str, ...] | None:
    """Of a dataclass or a named tuple."""
    if is_dataclass(kind):
        return tuple(field.name for field in fields(kind) if field.init)
    return getattr(kind, "_fields", None) if issubclass(kind, tuple) else None


@cache
def _record_classes(kind: type) -> dict[str, type]:
    """By name, every record that a value of this type can hold."""
    found: dict[str, type] = {}
    pending: list[Any] = [kind]
    while pending:
        hint = pending.pop()
        pending += get_args(hint)
        if isinstance(hint, type) and _field_names(hint) is not None and found.get(hint.__name__) is not hint:
            if found.setdefault(hint.__name__, hint) is not hint:
                raise TypeError(f"{kind} holds two kinds of record that are both named {hint.__name__}.")
            pending += get_type_hints(hint).values()
    return found


def _record_class(stored_name: str, classes: Mapping[str, type]) -> type:
    name = stored_name.rpartition(":")[2]  # format 1 put the module before the name
    found = classes.get(name) or classes.get(_RENAMED.get(name, ""))
    if found is None:
        raise ValueError(f"{name} is not a record that this file may hold")
    return found
