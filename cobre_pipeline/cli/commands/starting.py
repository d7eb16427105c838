"""The commands that start a case: init and schema."""

import shutil
from pathlib import Path

import click

from cobre_pipeline.cli.text import counted, say, shown
from cobre_pipeline.examples import starter_case

_DIRECTORY = click.Path(file_okay=False, path_type=Path)


@click.command(short_help="Write a small case to edit.")
@click.argument("directory", type=_DIRECTORY, metavar="DIR")
def init(directory: Path) -> None:
    """Write a small case that runs, in JSON and CSV, into the new or empty directory DIR."""
    from cobre_pipeline.case.files.layout import SCHEMA_FOLDER
    from cobre_pipeline.case.json_schemas import write_schemas

    if directory.is_dir() and any(not entry.name.startswith(".") for entry in directory.iterdir()):
        raise click.UsageError(f"{directory} has files in it already; give a new or an empty directory.")
    # File by file, since an installed package may be read-only and the copy is there to be edited.
    for file in filter(Path.is_file, starter_case().rglob("*")):
        copy = directory / file.relative_to(starter_case())
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    write_schemas(directory / SCHEMA_FOLDER)
    case, output = shown(directory), shown(Path("outputs", directory.resolve().name))
    say(f"Wrote {case}: two hydros, three thermals and two buses, over 12 months. Edit it, and then:")
    say(f"  cobre-pipeline validate {case}\n  cobre-pipeline run {case} --output {output}")


@click.command(short_help="Write JSON schemas for an editor.")
@click.argument("directory", type=_DIRECTORY, metavar="DIR")
def schema(directory: Path) -> None:
    """Write a JSON schema for each JSON file of a case into DIR. A file names its schema in the key "$schema"."""
    from cobre_pipeline.case.json_schemas import write_schemas

    say(f"Wrote {counted(len(write_schemas(directory)), 'schema')} to {shown(directory)}.")
