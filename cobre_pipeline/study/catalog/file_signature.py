"""Telling cheaply whether files may have changed."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cobre_pipeline.study.storage.encoding import checksum

_DEPTH = 3  # of the deepest file of a case


def file_signature(place: Path, depth: int = _DEPTH) -> str:
    """Of the names, sizes and dates of a file, or of the files in a directory down to `depth` levels."""
    return checksum(repr(sorted(_states(place, depth))).encode())


def _states(place: Path, depth: int) -> Iterator[tuple[bytes, int, int, int]]:
    with suppress(OSError):  # a file that is gone shows by its absence
        if not place.is_dir():
            stat = place.stat()
            yield os.fsencode(place), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
        elif depth:
            for child in place.iterdir():
                yield from _states(child, depth - 1)
