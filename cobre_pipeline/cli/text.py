"""Plain text for terminals and logs."""

import os
import re
import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path

import click

from cobre_pipeline.results.figures import counted as counted
from cobre_pipeline.results.figures import figure

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_DIGITS = 6
_WIDEST_PROSE = 110


def say(text: str = "", err: bool = False) -> None:
    """Names come from the case, so control characters are shown and never obeyed."""
    click.echo(_CONTROL.sub(lambda found: repr(found[0])[1:-1], text), err=err)


def shown(path: Path) -> str:
    """As it can be typed in the current directory."""
    here = Path.cwd()
    return shlex.quote(os.fspath(path.relative_to(here) if path.is_relative_to(here) else path))


def labelled(rows: Iterable[tuple[str, str]]) -> str:
    """Two columns. Sentences are wrapped on a terminal, and stay on one line in a log."""
    pairs = list(rows)
    indent = 4 + max((len(label) for label, _ in pairs), default=0)
    width = min(shutil.get_terminal_size().columns, _WIDEST_PROSE) if sys.stdout.isatty() else sys.maxsize
    wrapper = textwrap.TextWrapper(max(20, width - indent), break_long_words=False, break_on_hyphens=False)
    return "\n".join(f"  {label}".ljust(indent) + f"\n{' ' * indent}".join(wrapper.wrap(text)) for label, text in pairs)


def table(titles: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Numbers are rounded and set to the right. No column is ever cut short."""
    columns = []
    for at, title in enumerate(titles):
        cells = [_cell(row[at]) for row in rows]
        width = max(map(len, [title, *cells]))
        numeric = any(isinstance(row[at], int | float | Decimal) and not isinstance(row[at], bool) for row in rows)
        columns.append([text.rjust(width) if numeric else text.ljust(width) for text in (title, "-" * width, *cells)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return figure(value, _DIGITS)
    return "" if value is None else " ".join(str(value).split())
