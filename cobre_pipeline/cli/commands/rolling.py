"""The roll command."""

from functools import partial
from pathlib import Path

import click

from cobre_pipeline.cli.outcome import show_warnings
from cobre_pipeline.cli.parameters import ANY_PATH, EXISTING_PATH
from cobre_pipeline.cli.text import counted, say, shown


@click.command(short_help="Write a case as it stands some stages later.")
@click.argument("case", type=EXISTING_PATH)
@click.argument("new", type=ANY_PATH)
@click.option("--stages", type=click.IntRange(min=1), required=True, metavar="N", help="How many stages have passed.")
@click.option("--extend", is_flag=True, help="Keep the horizon's length, by repeating its last year.")
@click.option("--from", "run", type=EXISTING_PATH, metavar="DIR", help="Start where this run's simulation got to.")
@click.option("--scenario", type=int, metavar="N", help="The scenario of --from to follow. Default: the mean of all.")
@click.option(
    "--state",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="TABLE",
    help="Measured storages and inflows, by hydro_id. They replace those of --from.",
)
def roll(
    case: Path, new: Path, stages: int, extend: bool, run: Path | None, scenario: int | None, state: Path | None
) -> None:
    """Write CASE, N stages later, into the new directory NEW. The stages that remain keep their dates and data."""
    from cobre_pipeline.case.rolling.roll import roll_case
    from cobre_pipeline.study.analysis.rolling import simulated_state

    if scenario is not None and run is None:
        raise click.UsageError("--scenario chooses from the run that --from gives.")
    simulated = partial(simulated_state, run, scenario) if run else None
    rolled, warnings = roll_case(case, new, stages, extend, simulated, state)
    show_warnings(warnings)
    if warnings:
        say(err=True)
    times = rolled.calendar.stages
    say(f"Wrote {shown(new)}: {counted(len(times), 'stage')}, from {times[0].start} to {times[-1].end}.")
