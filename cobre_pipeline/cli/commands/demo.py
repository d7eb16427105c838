"""The demo command."""

import shutil
import sys
from pathlib import Path

import click

from cobre_pipeline.cli.commands.running import record_option, run_study
from cobre_pipeline.cli.parameters import ANY_PATH, study_of
from cobre_pipeline.cli.text import say, shown, table
from cobre_pipeline.examples import bundled_study

_PRICES = """
SELECT bus, round(avg(spot_price), 1) AS "mean $/MWh",
    round(quantile_cont(spot_price, 0.05), 1) AS "5%", round(quantile_cont(spot_price, 0.95), 1) AS "95%"
FROM bus_prices GROUP BY bus_id, bus ORDER BY bus_id
"""


@click.command(short_help="Run the bundled study, and say what to try next.")
@click.option("--output", "-o", type=ANY_PATH, metavar="DIR", default="outputs/rio_sereno", show_default=True)
@record_option
def demo(output: Path, record: bool) -> None:
    """Run Rio Sereno, the bundled study: five invented plants on three buses, over 24 stochastic months."""
    from cobre_pipeline.results.query import query

    entry = study_of(bundled_study(), output, {})
    run_study(entry, record)
    prices = query(entry.output / "results.duckdb", _PRICES)
    say(f"\nMonthly spot prices\n{table(prices.columns, prices.rows())}")
    program, here, case = _program(), shown(entry.output), shown(entry.case)
    suggestions = {
        "See the study in Dagster": [f"{program} ui"],
        "Ask a question": [f'{program} query {here} "FROM cost_breakdown"'],
        "Draw a plant's production function": [f"{program} plot {here} fpha 0"],
        "Edit a copy of the case, run it, and see what moved": [
            f"cp -r {case} my_case",
            f"{program} run my_case --output outputs/my_case",
            f"{program} diff {here} outputs/my_case",
        ],
    }
    say(f"\nWhat to try next\n  Open {shown(entry.output / 'report.html')} in a browser.")
    for aim, lines in suggestions.items():
        say("\n    ".join([f"  {aim}:", *lines]))


def _program() -> str:
    """`make demo` runs it from an environment that is not on the PATH."""
    started, found = Path(sys.argv[0]).absolute(), shutil.which("cobre-pipeline")
    if started.stem != "cobre-pipeline" or (found and Path(found).resolve() == started.resolve()):
        return "cobre-pipeline"
    return shown(started)
