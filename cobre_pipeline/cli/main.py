"""The `cobre-pipeline` command.

The modules of this package import what a command needs inside that command, so that `--help` answers at once.
"""

import os
import sys
from typing import Any

import click

from cobre_pipeline.cli.commands import (
    checking,
    demo,
    explaining,
    planning,
    policies,
    reading,
    rolling,
    running,
    starting,
    ui,
)
from cobre_pipeline.cli.failures import FAILED, exit_code, report
from cobre_pipeline.cli.signals import stop_cleanly
from cobre_pipeline.cli.text import say

_COMMANDS = (
    *(demo.demo, checking.validate, planning.plan, running.run, checking.status, policies.policies, ui.ui),
    *(reading.query, explaining.explain, reading.export, reading.diff, reading.plot),
    *(starting.init, starting.schema, rolling.roll),
    *(running.fit, running.compare, running.dispatch),
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            say("\nInterrupted. What was finished is kept, and the same command goes on from there.", err=True)
            ctx.exit(FAILED)
        except Exception as error:
            if (code := exit_code(error)) is None:
                raise
            report(error)
            ctx.exit(code)


@click.group(cls=_Commands, commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cobre-pipeline", prog_name="cobre-pipeline")
def commands() -> None:
    """Hydrothermal planning with SDDP, as a Dagster pipeline.

    Exit codes: 0 done, 2 bad input or usage, 1 anything else.
    """


def main() -> None:
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    stop_cleanly()
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # a console that cannot show an accent must not end the run
    commands(prog_name="cobre-pipeline")
