"""The ui command."""

from contextlib import suppress
from pathlib import Path

import click

from cobre_pipeline.cli.parameters import EXISTING_PATH
from cobre_pipeline.cli.text import labelled, say, shown


@click.command(short_help="Open studies in the Dagster UI.")
@click.argument("cases", type=EXISTING_PATH, nargs=-1, metavar="[CASE]...")
@click.option("--port", type=click.IntRange(1, 65535), metavar="N", help="Default: the first free one from 3000.")
def ui(cases: tuple[Path, ...], port: int | None) -> None:
    """Serve the Dagster UI on 127.0.0.1, with the daemon that runs schedules, until Ctrl-C.

    Each CASE is a case directory, a dispatch file or a studies file. With none, it shows the bundled study and
    every study that has run.
    """
    from cobre_pipeline.assets.local.server import serving

    with suppress(KeyboardInterrupt), serving(cases, port) as server:
        say("Studies, and where each writes")
        places = {
            entry.name: "broken: see the UI" if entry.problems else shown(entry.output) for entry in server.studies
        }
        say(labelled(places.items()))
        say("Starting Dagster...")
        server.wait_until_up()
        say(f"Dagster is at {server.url}. Ctrl-C stops it.")
        server.wait()
    say("Dagster has stopped.")
