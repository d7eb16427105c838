"""The commands that read results: query, export, diff and plot."""

import re
import sys
from pathlib import Path

import click

from cobre_pipeline.cli.parameters import ANY_PATH, EXISTING_PATH
from cobre_pipeline.cli.signals import stopping_at_once
from cobre_pipeline.cli.text import counted, say, shown, table

_ROWS_ON_A_TERMINAL = 100


def _database(directory: Path) -> Path:
    return directory if directory.is_file() else directory / "results.duckdb"


@click.command(short_help="Ask the results a question in SQL.")
@click.argument("directory", type=EXISTING_PATH, metavar="DIR")
@click.argument("sql")
@click.option("--format", "style", type=click.Choice(["table", "csv", "json"]), default="table", show_default=True)
def query(directory: Path, sql: str, style: str) -> None:
    """Run one read-only SQL statement on the results in DIR.

    "SHOW TABLES" lists the tables and views. history.NAME holds a table's rows from every kept run.
    """
    from cobre_pipeline.results.export import csv_text, json_text
    from cobre_pipeline.results.query import query

    with stopping_at_once():
        frame = query(_database(directory), sql, _history(directory) if "history" in sql.lower() else None)
    if style != "table":
        sys.stdout.buffer.write((csv_text(frame) if style == "csv" else json_text(frame) + "\n").encode())
        sys.stdout.buffer.flush()
        return
    first = frame.head(_ROWS_ON_A_TERMINAL) if sys.stdout.isatty() else frame
    say(table(frame.columns, first.rows()))
    if len(first) < len(frame):
        say(f"The first {len(first)} of {len(frame):,} rows. --format csv prints them all.")


def _history(directory: Path) -> dict[str, Path]:
    from cobre_pipeline.study.history.entries import history_entries

    return {entry.name: _database(entry) for entry in history_entries(_database(directory).parent)}


@click.command(short_help="Write a table as CSV or Parquet.")
@click.argument("directory", type=EXISTING_PATH, metavar="DIR")
@click.argument("name", metavar="TABLE")
@click.argument("file", type=ANY_PATH)
def export(directory: Path, name: str, file: Path) -> None:
    """Write a table or view of the results in DIR to FILE, whose name ends with .csv or .parquet."""
    from cobre_pipeline.results.export import export

    export(_database(directory), name, file)
    say(f"Wrote {shown(file)}.")


@click.command(short_help="Compare the inputs and results of two runs.")
@click.argument("before", type=EXISTING_PATH)
@click.argument("after", type=EXISTING_PATH, required=False)
def diff(before: Path, after: Path | None) -> None:
    """Say which inputs changed from BEFORE to AFTER, and how cost, prices, storage and deficit risk moved.

    Each is an output directory or an entry of its history. Given one directory, it compares its last two results.
    """
    from cobre_pipeline.study.history.diff import diff
    from cobre_pipeline.study.history.entries import history_entries

    if after is None:
        if len(entries := history_entries(before)) < 2:
            raise click.UsageError(f"{before} has no earlier result in its history. Give two output directories.")
        before, after = entries[-2:]
    found = diff(before, after)
    say(f"Before: {shown(before)}\nAfter:  {shown(after)}\n")
    say(f"{counted(len(found.inputs), 'change')} to the inputs:" if found.inputs else "No input changed.")
    for line in found.inputs:
        say(f"  {line}")
    say("\n" + table([title.replace("_percent", " %") for title in found.results.columns], found.results.rows()))


@click.command(short_help="Draw a plant's production function and its planes.")
@click.argument("directory", type=EXISTING_PATH, metavar="DIR")
@click.argument("subject", type=click.Choice(["fpha"]), metavar="fpha")
@click.argument("hydro")
@click.option("--stage", type=int, metavar="ID", help="Whose planes to draw. Default: the first stage that has any.")
@click.option("--output", "-o", type=ANY_PATH, metavar="FILE", help="A .png, .svg or .pdf. Default: in DIR/plots.")
def plot(directory: Path, subject: str, hydro: str, stage: int | None, output: Path | None) -> None:
    """Draw the exact production function of HYDRO (an id or a name), its planes, their error and where it operated."""
    from cobre_pipeline.results.plots import plot_fpha

    words = [subject, *re.findall(r"\w+", hydro), *([] if stage is None else ["stage", str(stage)])]
    output = output or _database(directory).parent / "plots" / f"{'-'.join(words)}.png"
    plot_fpha(_database(directory), hydro, output, stage)
    say(f"Wrote {shown(output)}.")
