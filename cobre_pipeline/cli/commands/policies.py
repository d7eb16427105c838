"""The command that lists and prunes the policies that an output keeps."""

import time
from collections.abc import Iterable
from pathlib import Path

import click

from cobre_pipeline.cli.text import counted, say, shown, table

_TITLES = ("id", "last used", "iterations", "lower bound", "simulations", "MB", "options")


@click.command(short_help="List or prune the policies that an output keeps.")
@click.argument("directory", metavar="DIR", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--prune", "most", type=click.IntRange(min=1), metavar="N", help="Leave only the N used last.")
@click.option("--remove", "ids", multiple=True, metavar="ID", help="Delete this policy. May be repeated.")
def policies(directory: Path, most: int | None, ids: tuple[str, ...]) -> None:
    """List the policies kept in the output DIR. Running with the case and options of one brings it back for free.

    Deleting one deletes its simulations and checkpoints too. The present policy and the history always stay.
    """
    from cobre_pipeline.study.history import kept
    from cobre_pipeline.study.storage.output import Output

    output = Output(directory, None)
    if not output.hidden.is_dir():
        raise click.UsageError(f"No study has run in {directory}.")
    current = kept.current_policy(output.directory)
    if most or ids:
        with output.lock():
            earlier = {one.folder.name: one for one in kept.kept_policies(output.directory) if one.folder != current}
            if unknown := [name for name in ids if name not in earlier]:
                raise click.UsageError(f"{unknown[0]} is not an earlier policy. There are: {', '.join(earlier)}.")
            kept.remove_policies(output.directory, [earlier[name] for name in ids])
            if most:
                kept.prune(output.directory, most, spare_longest=False)
    rows, checkpoints = [], kept.checkpoints_folder(output.directory)
    for policy in kept.kept_policies(output.directory):
        facts, simulations = policy.facts, kept.kept_simulations(policy)
        folders = [policy.folder, *([checkpoints / facts["checkpoints"]] if "checkpoints" in facts else [])]
        rows.append(
            (
                policy.folder.name + " *" * (policy.folder == current),
                time.strftime("%Y-%m-%d %H:%M", time.localtime(policy.used)),
                facts.get("iterations"),
                facts.get("lower_bound"),
                ", ".join(str(one.facts["scenarios"]) for one in simulations if one.facts.get("scenarios")),
                _megabytes(folders),
                " ".join(f"{name}={value}" for name, value in policy.options.items()),
            )
        )
    say(table(_TITLES, rows))
    say(f"\n* is the present policy. Each is in {shown(current.parent)}/ID, which --policy and --warm-start take.")
    if unfinished := kept.unfinished_trainings(output.directory):
        say(f"The checkpoints of {counted(len(unfinished), 'other training')} take {_megabytes(unfinished):,} MB.")


def _megabytes(folders: Iterable[Path]) -> float:
    from cobre_pipeline.study.storage.store import folder_bytes

    return round(folder_bytes(*folders) / 1e6, 1)
