"""Reading a FlatBuffer that cannot be trusted. The library's Python reader follows any offset without a check."""

import mmap
from pathlib import Path
from typing import Any

import numpy as np
from flatbuffers import number_types as types
from flatbuffers.table import Table

from cobre_pipeline.arrays import Floats
from cobre_pipeline.policy.binary.format import IDENTIFIER, Field

_LARGEST_BYTES = 2**31 - 1  # offsets have 32 bits
_WORD = 4
_OUTSIDE = "it is cut short, or an offset leads outside it"


class Malformed(ValueError):
    """The message says what is wrong, as a clause about the file."""


class CheckedTable:
    """A table whose every read stays inside the file."""

    def __init__(self, data: mmap.mmap, position: int) -> None:
        self._data, self._table = data, Table(data, _inside(data, position, _WORD))
        vtable = _inside(data, position - self._table.Get(types.SOffsetTFlags, position), _WORD)
        vtable_bytes = self._table.Get(types.VOffsetTFlags, vtable)
        if vtable_bytes < _WORD or vtable_bytes % 2:
            raise Malformed("a table has no list of its fields")
        _inside(data, vtable, vtable_bytes)

    @staticmethod
    def root(path: Path) -> "CheckedTable":
        """The file is mapped, so looking at one field of a large pool costs nothing."""
        if not path.is_file():
            raise Malformed("there is no such file")
        size = path.stat().st_size
        if size > _LARGEST_BYTES:
            raise Malformed(f"it has {size:,} bytes, and the format allows {_LARGEST_BYTES:,}")
        if size < 2 * _WORD:
            raise Malformed("it is empty or cut short")
        with path.open("rb") as file:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        if data[_WORD : 2 * _WORD] != IDENTIFIER:
            raise Malformed("it is not a policy file of Novomodelo 0.23")
        return CheckedTable(data, _follow(data, 0))

    @property
    def file_bytes(self) -> int:
        return len(self._data)

    def scalar(self, field: Field) -> Any:
        position = self._position(field)
        if position is None:
            return field.default
        return self._table.Get(field.type, _inside(self._data, position, field.type.bytewidth))

    def table(self, field: Field) -> "CheckedTable | None":
        position = self._position(field)
        return None if position is None else CheckedTable(self._data, _follow(self._data, position))

    def tables(self, field: Field) -> list["CheckedTable"]:
        start, count = self._vector(field, _WORD)
        offsets = np.frombuffer(self._data, "<u4", count, start).astype(np.int64)
        positions = start + _WORD * np.arange(count) + offsets
        if count and (offsets.min() < _WORD or len(np.unique(positions)) < count):
            raise Malformed("a list refers to itself, or to one entry many times")
        return [CheckedTable(self._data, position) for position in positions.tolist()]

    def floats(self, field: Field) -> Floats:
        """A view of the file."""
        start, count = self._vector(field, types.Float64Flags.bytewidth)
        return np.frombuffer(self._data, "<f8", count, start)

    def _position(self, field: Field) -> int | None:
        offset = self._table.Offset(_WORD + 2 * field.id)
        return int(self._table.Pos + offset) if offset else None

    def _vector(self, field: Field, item_bytes: int) -> tuple[int, int]:
        position = self._position(field)
        if position is None:
            return 0, 0
        header = _follow(self._data, position)
        count = self._table.Get(types.UOffsetTFlags, header)
        if count * item_bytes > len(self._data) - header - _WORD:
            raise Malformed(f"a list claims {count:,} entries, which is more than the file holds")
        return header + _WORD, count


def _inside(data: mmap.mmap, position: int, size: int) -> int:
    if not 0 <= position <= len(data) - size:
        raise Malformed(_OUTSIDE)
    return position


def _follow(data: mmap.mmap, position: int) -> int:
    """Offsets lead only forward, so no chain of them can loop."""
    offset: int = Table(data, _inside(data, position, _WORD)).Get(types.UOffsetTFlags, position)
    if offset < _WORD:
        raise Malformed("an offset refers to itself")
    return _inside(data, position + offset, _WORD)
