"""The `explain` command."""

from pathlib import Path

import click

from cobre_pipeline.cli.parameters import EXISTING_PATH
from cobre_pipeline.cli.text import say


@click.command(short_help="Say why a price is what it is, or why a reservoir is held or spilled.")
@click.argument("directory", type=EXISTING_PATH, metavar="DIR")
@click.option("--stage", type=int, metavar="ID", help="Default: the first.")
@click.option("--scenario", type=int, metavar="ID", help="Default: the first.")
@click.option("--bus", metavar="BUS", help="An id or a name. Default: every bus.")
@click.option("--block", type=int, metavar="ID", help="Default: the dearest; with --hydro, every block.")
@click.option("--hydro", metavar="HYDRO", help="An id or a name: explain this reservoir.")
def explain(
    directory: Path, stage: int | None, scenario: int | None, bus: str | None, block: int | None, hydro: str | None
) -> None:
    """Say what sets the spot prices of one stage and scenario of the results in DIR, with figures that add up.

    It names the marginal thermal, reservoir, deficit tier, contract or penalty, the lines that are full and the
    constraints that bind. It reads DIR alone, so the case may have changed since.
    """
    from cobre_pipeline.results.connection import reading
    from cobre_pipeline.results.explain.moment import Moment
    from cobre_pipeline.results.explain.price import explain_prices
    from cobre_pipeline.results.explain.reservoir import explain_reservoir

    with reading(directory if directory.is_file() else directory / "results.duckdb") as connection:
        moment = Moment.find(connection, stage, scenario)
        paragraphs = explain_prices(moment, bus, block) if bus is not None or hydro is None else []
        paragraphs += [] if hydro is None else explain_reservoir(moment, hydro, block)
    say("\n\n".join(paragraphs))
