"""The commands that compute: run, fit, compare and dispatch."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cobre_pipeline.cli.outcome import recomputed, show_summary, show_warnings
from cobre_pipeline.cli.parameters import (
    EXISTING_PATH,
    STEPS,
    for_each,
    output_option,
    studies_of,
    study_choice,
    study_of,
    study_options,
)
from cobre_pipeline.cli.text import counted, labelled, say, shown, table

if TYPE_CHECKING:
    from cobre_pipeline.study.studies_file import StudyEntry

_COMPARISON = {
    "model": "model",
    "mean_cost": "mean cost",
    "cost_minus_exact": "minus exact",
    "difference_ci95": "± at 95%",
    "hydro_generation_mw": "hydro MW",
    "exact_gap_percent": "gap %",
    "exact_error_percent": "error %",
    "unconverged_stages": "unconverged",
}
_CASE_DIRECTORY = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command(short_help="Run whatever is stale in a study.")
@click.argument("case", type=EXISTING_PATH)
@output_option(required=False)
@study_options()
@click.option("--asset", type=click.Choice(STEPS), help="Run only this asset, after what it needs.")
@click.option("--partition", "partitions", multiple=True, metavar="ID", help="Only this hydro or stage of --asset.")
@study_choice
def run(
    case: Path,
    output: Path | None,
    asset: str | None,
    partitions: tuple[str, ...],
    names: tuple[str, ...],
    **given: Any,
) -> None:
    """Run whatever is stale in a study, through its Dagster assets. `cobre-pipeline ui` shows the run.

    CASE is a case directory, a dispatch file or a studies file. Options override the case.
    """
    if partitions and not asset:
        raise click.UsageError("--partition needs --asset: geometry or fpha for a hydro, templates for a stage.")
    entries = studies_of(case, output, names, given)
    for_each(entries, lambda entry: _run_asset(entry, asset, partitions) if asset else run_study(entry))


def run_study(entry: "StudyEntry") -> None:
    from cobre_pipeline.assets.driver import recorded_session
    from cobre_pipeline.cli.progress import progress_display

    with progress_display() as on_progress, recorded_session(entry, on_progress) as session:
        summary = session.run_all()
    show_summary(summary.as_dict(), entry.output)


def _run_asset(entry: "StudyEntry", asset: str, partitions: Sequence[str]) -> None:
    from cobre_pipeline.assets.driver import recorded_session
    from cobre_pipeline.cli.progress import progress_display

    with progress_display() as on_progress, recorded_session(entry, on_progress, asset, partitions) as session:
        counts = session.run_step(asset, partitions)
        stale = [step for step, status in session.study.status().items() if not status.fresh]
    say(labelled([("Recomputed", recomputed(counts)), ("Still stale", ", ".join(stale) or "nothing")]))


@click.command(short_help="Fit the production functions only.")
@click.argument("case", type=_CASE_DIRECTORY)
@output_option()
@study_options("--fit-method", "--refit-from", "--workers")
def fit(case: Path, output: Path, **given: Any) -> None:
    """Build each plant's geometry and FPHA planes, into DIR/hydro_models. Nothing is trained."""
    from cobre_pipeline.assets.driver import recorded_session
    from cobre_pipeline.cli.progress import progress_display

    entry = study_of(case, output, given)
    with progress_display() as on_progress, recorded_session(entry, on_progress) as session:
        counts = session.run_step("fpha")
    from cobre_pipeline.assets.checks import fit_check
    from cobre_pipeline.hydro.fit.findings import fit_warnings

    study = session.study
    planes = study.context.planes()
    show_warnings([*study.case.warnings, *fit_warnings(study.case, planes)])
    fitted = counted(sum(len(own.planes) > 0 for own in planes), "plant")
    rows = [
        ("Planes", f"{sum(len(own.planes) for own in planes):,}, for {fitted} of {len(planes):,}"),
        ("Fit error", fit_check(study).message),
        ("Recomputed", recomputed(counts)),
    ]
    if planes:
        rows.append(("Tables", shown(entry.output / "hydro_models")))
    say(f"\n{study.case.name}\n{labelled(rows)}")


@click.command(short_help="Simulate one policy under each production model.")
@click.argument("case", type=_CASE_DIRECTORY)
@output_option()
@study_options(but=("--simulation-model",))
def compare(case: Path, output: Path, **given: Any) -> None:
    """Run the study, then simulate its policy on the same scenarios under constant productivity, linearized head,
    FPHA and the exact production function."""
    from cobre_pipeline.assets.driver import record_last_run
    from cobre_pipeline.cli.progress import progress_display
    from cobre_pipeline.study.compare import compare
    from cobre_pipeline.study.steps.comparison import PLOT, TABLE

    entry = study_of(case, output, given)
    with progress_display() as on_progress:
        found = compare(entry.case, entry.output, on_progress=on_progress, **entry.options.model_dump())
    record_last_run(entry.output)
    say(table(list(_COMPARISON.values()), found.select(*_COMPARISON).rows()))
    say("\nGap is dispatched minus exact hydro generation, and error its absolute value, as shares of generation.")
    say(labelled([("Table", shown(entry.output / TABLE)), ("Plot", shown(entry.output / PLOT))]))


@click.command(short_help="Solve a deterministic hydro dispatch.")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@output_option()
def dispatch(file: Path, output: Path) -> None:
    """Solve the hydro dispatch in FILE, a YAML file in the NaivePyDESSEM format."""
    run_study(study_of(file, output, {}))
