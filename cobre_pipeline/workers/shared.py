"""Large arrays that all the workers of a machine read from one mapped file.

Such an array travels as the name of its file. On another machine the file is first brought up to date, once for all
the workers there.
"""

import io
import math
import mmap
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

Array = np.ndarray[Any, Any]

SHARED_FROM_BYTES = 2**18  # each mapping holds a file open, so small arrays are simply copied
_OPEN_FILES = (2**16, 10_240)  # to ask for; macOS gives no more than the second


class Extent(NamedTuple):
    path: str
    size: int


class _Mapping(mmap.mmap):
    path: str


class SharedArrays:
    """Each array has a name, and only ever grows by rows."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._latest: dict[str, Array] = {}

    def keep(self, name: str, array: Array) -> Array:
        if array.nbytes < SHARED_FROM_BYTES or isinstance(array.base, _Mapping):
            return array
        path, rows = self._folder / name, len(self._latest.get(name, ()))
        with path.open("ab") as file:
            file.write(np.ascontiguousarray(array[rows:]).data)
        self._latest[name] = mapped(str(path), array.dtype.str, array.shape)
        return self._latest[name]


@cache
def _allow_many_open_files() -> None:
    """A national study has over a thousand mappings at once, and a process starts with leave for 1,024 or 256."""
    if sys.platform != "win32":
        import resource

        for wanted in _OPEN_FILES:
            soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
            if 0 <= soft < wanted:
                with suppress(ValueError, OSError):
                    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))


def mapped(path: str, dtype: str, shape: tuple[int, ...]) -> Array:
    _allow_many_open_files()
    with Path(path).open("rb") as file:
        mapping = _Mapping(file.fileno(), math.prod(shape) * np.dtype(dtype).itemsize, access=mmap.ACCESS_READ)
    mapping.path = path
    return np.ndarray(shape, dtype, buffer=mapping)


def dumps(value: object, folder: str | None = None) -> tuple[bytes, list[Extent]]:
    """A pickle, and the files that it refers to. With `folder`, it looks for them there."""
    extents: list[Extent] = []

    class Pickler(pickle.Pickler):
        def reducer_override(self, item: object) -> Any:
            if not isinstance(item, np.ndarray) or not isinstance(item.base, _Mapping):
                return NotImplemented
            path = item.base.path
            extents.append(Extent(path, item.nbytes))
            return mapped, (str(Path(folder, Path(path).name)) if folder else path, item.dtype.str, item.shape)

    data = io.BytesIO()
    Pickler(data, pickle.HIGHEST_PROTOCOL).dump(value)
    return data.getvalue(), extents


def write_at(_: object, path: str, offset: int, data: bytes) -> None:
    """A task that brings a piece of a file to a worker's machine."""
    Path(path).parent.mkdir(mode=0o700, exist_ok=True)
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o600), "r+b") as file:
        file.seek(offset)
        file.write(data)
