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
from cobre_pipeline.cli.recording import loading_dagster
from cobre_pipeline.cli.text import counted, labelled, say, shown, table

if TYPE_CHECKING:
    from cobre_pipeline.study.catalog.entries import AnyStudy
    from cobre_pipeline.study.catalog.studies_file import StudyEntry
    from cobre_pipeline.study.options.declared import Options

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

record_option = click.option(
    "--no-record",
    "record",
    flag_value=False,
    default=True,
    help="Run the same steps without Dagster, and leave its home alone: for Slurm jobs and homes on NFS.",
)


@click.command(short_help="Run whatever is stale in a study.")
@click.argument("case", type=EXISTING_PATH)
@output_option(required=False)
@study_options()
@click.option("--asset", type=click.Choice(STEPS), help="Run only this asset, after what it needs.")
@click.option("--partition", "partitions", multiple=True, metavar="ID", help="Only this hydro or stage of --asset.")
@study_choice
@record_option
def run(
    case: Path,
    output: Path | None,
    asset: str | None,
    partitions: tuple[str, ...],
    names: tuple[str, ...],
    record: bool,
    **given: Any,
) -> None:
    """Run whatever is stale in a study, through its Dagster assets. `cobre-pipeline ui` shows the run.

    CASE is a case directory or zip file, a dispatch file or a studies file. Options override the case.
    """
    if partitions and not asset:
        raise click.UsageError("--partition needs --asset: geometry or fpha for a hydro, templates for a stage.")
    entries = studies_of(case, output, names, given)
    listed = {entry.name: entry for entry in studies_of(case, output, (), {})}

    def run_one(entry: "StudyEntry") -> None:
        if not asset:
            return run_study(entry, record, listed[entry.name].options)
        study, counts = _update(entry, record, asset, partitions or None, listed[entry.name].options)
        stale = [step for step, status in study.status().items() if not status.fresh]
        return say(labelled([("Recomputed", recomputed(counts)), ("Still stale", ", ".join(stale) or "nothing")]))

    try:
        for_each(entries, run_one)
    except click.exceptions.Exit:  # a variant that has failed does not keep the others off the page
        _compare_variants(() if asset else entries, listed, record)
        raise
    _compare_variants(() if asset else entries, listed, record)


def _compare_variants(ran: "Sequence[StudyEntry]", listed: "dict[str, StudyEntry]", record: bool) -> None:
    from cobre_pipeline.study.analysis.variants import compare_variants

    for base in dict.fromkeys(entry.base for entry in ran if entry.base):
        if page := compare_variants(listed[base], [entry for entry in listed.values() if entry.base == base]):
            say(f"\n{base} and its variants are compared in {shown(page)}")
            if record:
                from cobre_pipeline.assets.local.recorded_run import record_page

                record_page(listed[base], page)


def run_study(entry: "StudyEntry", record: bool, listed: "Options | None" = None) -> None:
    from cobre_pipeline.study.storage.summary import read_summary

    _update(entry, record, "results", listed=listed)
    show_summary(read_summary(entry.output).as_dict(), entry.output)


def _update(
    entry: "StudyEntry", record: bool, step: str, keys: Sequence[str] | None = None, listed: "Options | None" = None
) -> "tuple[AnyStudy, dict[str, int]]":
    """Bring a step up to date, and count the partitions that ran. `listed` are the options of a studies file."""
    from cobre_pipeline.cli.progress import progress_display
    from cobre_pipeline.study.catalog.entries import open_study
    from cobre_pipeline.study.catalog.home import prepare_home
    from cobre_pipeline.study.catalog.step_graph import check_request, step_graph
    from cobre_pipeline.study.options.declared import Options
    from cobre_pipeline.study.progress.lines import Listeners

    with progress_display() as on_progress:
        listeners = Listeners(on_progress)
        study = open_study(entry, listeners)
        _ = study.case  # bad input is refused before anything is written, and does not wait for Dagster's import
        check_request(step_graph(entry), step, keys or ())
        if record:
            prepare_home()
        with study.lock():
            if record:
                with loading_dagster():
                    from cobre_pipeline.assets.local.instance import open_instance
                    from cobre_pipeline.assets.local.recorded_run import run_recorded

                    instance = open_instance()
                with instance:
                    return study, run_recorded(instance, entry, listed or Options(), (study, listeners), step, keys)
            counts = {name: len(ran) for name, ran in study.update(step, keys or None).items()}
            if step == "results":
                study.finish(counts)
            return study, counts


def _case_of(case: Path, output: Path, given: dict[str, Any]) -> "StudyEntry":
    from cobre_pipeline.study.catalog.entries import is_dispatch

    if is_dispatch(case):
        raise click.UsageError(f"{case} is a file; give a case directory, or a zipped one.")
    return study_of(case, output, given)


@click.command(short_help="Fit the production functions only.")
@click.argument("case", type=EXISTING_PATH)
@output_option()
@study_options("--fit-method", "--refit-from", "--workers")
@record_option
def fit(case: Path, output: Path, record: bool, **given: Any) -> None:
    """Build each plant's geometry and FPHA planes, into DIR/hydro_models. Nothing is trained."""
    from cobre_pipeline.hydro.fit.findings import fit_warnings
    from cobre_pipeline.study.analysis.fit_check import fit_check
    from cobre_pipeline.study.study import Study

    entry = _case_of(case, output, given)
    study, counts = _update(entry, record, "fpha")
    assert isinstance(study, Study)
    planes = study.context.planes()
    show_warnings([*study.case.warnings, *fit_warnings(study.case, planes)])
    fitted = counted(sum(len(plant.planes) > 0 for plant in planes), "plant")
    rows = [
        ("Planes", f"{sum(len(plant.planes) for plant in planes):,}, for {fitted} of {len(planes):,}"),
        ("Fit error", fit_check(study, study.context.hydros).message),
        ("Recomputed", recomputed(counts)),
    ]
    if planes:
        rows.append(("Tables", shown(entry.output / "hydro_models")))
    say(f"\n{study.case.name}\n{labelled(rows)}")


@click.command(short_help="Simulate one policy under each production model.")
@click.argument("case", type=EXISTING_PATH)
@output_option()
@study_options(but=("--simulation-model",))
@record_option
def compare(case: Path, output: Path, record: bool, **given: Any) -> None:
    """Run the study, then simulate its policy on the same scenarios under constant productivity, linearized head,
    FPHA and the exact production function."""
    from cobre_pipeline.cli.progress import progress_display
    from cobre_pipeline.study.analysis.compare import compare
    from cobre_pipeline.study.catalog.registry import last_study
    from cobre_pipeline.study.steps.comparison import PLOT, TABLE

    entry = _case_of(case, output, given)
    with progress_display() as on_progress:
        found = compare(entry.case, entry.output, on_progress=on_progress, **entry.options.given())
    if record:
        _update(last_study(entry.output), record, "results", keys=())  # shows Dagster what has just run
    say(table(list(_COMPARISON.values()), found.select(*_COMPARISON).rows()))
    say("\nGap is dispatched minus exact hydro generation, and error its absolute value, as shares of generation.")
    say(labelled([("Table", shown(entry.output / TABLE)), ("Plot", shown(entry.output / PLOT))]))


@click.command(short_help="Solve a deterministic hydro dispatch.")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@output_option()
@record_option
def dispatch(file: Path, output: Path, record: bool) -> None:
    """Solve the hydro dispatch in FILE, a YAML file in the NaivePyDESSEM format."""
    run_study(study_of(file, output, {}), record)
