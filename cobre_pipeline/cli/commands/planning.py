"""The plan command."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from cobre_pipeline.cli.parameters import EXISTING_PATH, study_of, study_options
from cobre_pipeline.cli.text import labelled, say


@click.command(short_help="Tell the time, memory and disk that a study will take.")
@click.argument("case", type=EXISTING_PATH)
@click.option("--format", "form", type=click.Choice(["text", "json"]), default="text", help="json is for scripts.")
@study_options(but=("--history", "--keep-policies", "--cluster", "--reuse", "--currency"))
def plan(case: Path, form: str, **options: Any) -> None:
    """Run a short sample of the study of CASE, and tell what the whole would take on this machine with --workers."""
    from cobre_pipeline.study.catalog.entries import is_dispatch
    from cobre_pipeline.study.planning import forecast

    entry = study_of(case, Path(), options)
    if is_dispatch(entry.case):
        raise click.UsageError(f"{case} is a dispatch file, which is one LP and needs no plan.")
    say("Timing a short sample of the study. For a national case this takes a few minutes.", err=True)
    found = forecast.plan(entry.case, entry.options)
    if form == "json":
        click.echo(json.dumps(asdict(found), indent=2))
        return
    lines = {
        "Study": f"{found.iterations:,} iterations of {found.forward_passes:,} passes, {found.scenarios:,} scenarios",
        "LPs": f"{found.lp_solves:,}",
        "Processor time": _duration(found.core_hours, "core-"),
        "Wall time": f"{_duration(found.wall_hours)} on {found.workers} worker{'s' * (found.workers > 1)}",
        "Memory": f"{found.memory_gb:.2g} GB in all" if found.memory_gb < 10 else f"{found.memory_gb:.0f} GB in all",
        "Disk": f"{found.disk_gb:.2g} GB" if found.disk_gb < 10 else f"{found.disk_gb:.0f} GB",
    }
    say("\n".join([labelled(lines.items()), *found.notes]))


def _duration(hours: float, prefix: str = "") -> str:
    if hours >= 1.5:
        return f"{hours:,.1f} {prefix}hours"
    return f"{60 * hours:.0f} {prefix}minutes" if hours >= 0.03 else f"{3600 * hours:.0f} {prefix}seconds"
