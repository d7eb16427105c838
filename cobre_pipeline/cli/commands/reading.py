"""The commands that read results: query, export, diff and plot."""

import re
import sys
from collections.abc import Sequence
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


@click.command(short_help="Write a table, a summary workbook or all results to files.")
@click.argument("directory", type=EXISTING_PATH, metavar="DIR")
@click.argument("name", metavar="[TABLE]", required=False)
@click.argument("file", type=ANY_PATH, required=False)
@click.option("--layout", type=click.Choice(["novomodelo"]), help="Write all results and the policy in this layout.")
@click.option("--to", "folder", type=ANY_PATH, metavar="FOLDER", help="Where --layout writes, such as CASE/output.")
def export(directory: Path, name: str | None, file: Path | None, layout: str | None, folder: Path | None) -> None:
    """Write a table or view of the results in DIR to FILE, whose name ends with .csv, .parquet or .xlsx.

    With "summary" for TABLE, it writes a workbook of the main views.
    """
    if layout and folder and not name:
        from cobre_pipeline.results.novomodelo.export import export_novomodelo

        for note in export_novomodelo(_database(directory), folder):
            say(note)
        say(f"Wrote {shown(folder)}.")
    elif name and file and not layout and not folder:
        from cobre_pipeline.results.export import export

        export(_database(directory), name, file)
        say(f"Wrote {shown(file)}.")
    else:
        raise click.UsageError("Give either TABLE and FILE, or --layout and --to.")


@click.command(short_help="Compare the inputs and results of two or more runs.")
@click.argument("before", type=EXISTING_PATH)
@click.argument("after", type=EXISTING_PATH, nargs=-1)
@click.option("--to", "folder", type=ANY_PATH, metavar="FOLDER", help="Also write variants.html and variants.duckdb.")
def diff(before: Path, after: tuple[Path, ...], folder: Path | None) -> None:
    """Say which inputs changed from BEFORE to each AFTER, and how cost, prices, storage and deficit risk moved.

    Each is an output directory or an entry of its history. Given one directory, it compares its last two results.
    """
    from cobre_pipeline.results.variants import VARIANTS_PAGE, paired_differences, write_variants
    from cobre_pipeline.study.history.diff import diff
    from cobre_pipeline.study.history.entries import history_entries

    if not after:
        if len(entries := history_entries(before)) < 2:
            raise click.UsageError(f"{before} has no earlier result in its history. Give two output directories.")
        before, after = entries[-2], (entries[-1],)
    diffs, names = [diff(before, other) for other in after], _short_names([before, *after])
    say(f"Before: {shown(before)}")
    for other, found in zip(after, diffs, strict=True):
        say(f"After:  {shown(other)}\n")
        say(f"{counted(len(found.inputs), 'change')} to the inputs:" if found.inputs else "No input changed.")
        say("".join(f"  {line}\n" for line in found.inputs))
    databases = {name: _database(place) for name, place in zip(names, [before, *after], strict=True)}
    results = diffs[0].results if len(after) == 1 else paired_differences(databases)
    say(table([title.replace("_percent", " %") for title in results.columns], results.rows()))
    if folder:
        write_variants(databases, folder, {name: found.inputs for name, found in zip(names[1:], diffs, strict=True)})
        say(f"\nWrote {shown(folder / VARIANTS_PAGE)}.")


def _short_names(places: Sequence[Path]) -> list[str]:
    """The folders' names if they tell them apart, or else their paths, numbered."""
    names = [place.resolve().name for place in places]
    return names if len(set(names)) == len(names) else [f"{at}: {shown(place)}" for at, place in enumerate(places, 1)]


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
