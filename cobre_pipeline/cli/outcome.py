"""What is printed when a run has ended."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cobre_pipeline.cli.text import counted, labelled, say, shown
from cobre_pipeline.results.figures import DEFAULT_CURRENCY, figure, gap_text

_MOST_WARNINGS = 3
_UNITS = {"geometry": "plant", "fpha": "plant", "templates": "stage"}
_BOUND_KINDS: dict[str | None, str] = {"proven": ", proven", "estimate": ", an estimate"}
_TOLD_ELSEWHERE = ("convergence",)


def show_summary(summary: Mapping[str, Any], output: Path) -> None:
    show_warnings(summary.get("warnings", ()), f"{shown(output / 'summary.json')} lists them all")
    files = [shown(output / name) for name in ("results.duckdb", "report.html") if (output / name).exists()]
    rows = [*_figures(summary), *_failed_checks(summary, output), ("Recomputed", recomputed(summary["recomputed"]))]
    say(f"\n{summary['case']}\n{labelled([*rows, *zip(('Results', 'Report'), files, strict=False)])}")


def show_warnings(warnings: Sequence[object], where_the_rest_are: str | None = None) -> None:
    few = warnings[:_MOST_WARNINGS] if where_the_rest_are else warnings
    for warning in few:
        say(f"\nWarning: {warning}", err=True)
    if len(warnings) > len(few):
        say(f"\n{counted(len(warnings) - len(few), 'more warning')}; {where_the_rest_are}.", err=True)


def recomputed(counts: Mapping[str, int]) -> str:
    steps = [f"{step} ({counted(count, _UNITS[step])})" if step in _UNITS else step for step, count in counts.items()]
    return ", ".join(steps) or "nothing: it was up to date"


def _figures(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if "objective" in summary:
        yield "Objective", figure(summary["objective"], 7)
        yield "Optimum", summary["statement"]
    if summary.get("lower_bound") is not None:
        effort = f"{counted(summary['lp_solves'], 'LP')} in {summary['training_seconds']:,.1f} s"
        yield "Lower bound", figure(summary["lower_bound"], 7) + _BOUND_KINDS.get(summary.get("bound_kind"), "")
        yield "Training", f"{counted(summary['iterations'], 'iteration')}, {effort}"
    if "gap_percent" in summary:
        yield "Gap", gap_text(summary["gap_kind"], summary["gap_percent"], summary.get("gap_ci95_percent"))
    if "convergence" in summary:
        yield "Convergence", summary["convergence"]
    if "mean_cost" in summary and "objective" not in summary:
        interval = f" ± {figure(summary['cost_ci95'])} at 95%" if summary.get("cost_ci95") else ""
        over = counted(summary["simulations"], "scenario")
        yield "Simulated cost", f"{figure(summary['mean_cost'], 7)}{interval}, over {over}"
        if "deficit_probability" in summary:
            yield "Deficit risk", f"{figure(100 * summary['deficit_probability'], 3)}% of scenarios have some deficit"
    if "mean_spot_price" in summary:
        yield "Mean spot price", f"{figure(summary['mean_spot_price'])} {summary.get('currency', DEFAULT_CURRENCY)}/MWh"
    if summary.get("penalty_percent", 0) > 0:
        yield "Penalties", f"{figure(summary['penalty_percent'], 2)}% of the cost"
    if summary.get("fit_error_percent") is not None:
        yield "Fit error", f"{figure(summary['fit_error_percent'], 2)}% of capacity"


def _failed_checks(summary: Mapping[str, Any], output: Path) -> Iterator[tuple[str, str]]:
    if failed := [
        name for name, passed in summary.get("checks", {}).items() if not passed and name not in _TOLD_ELSEWHERE
    ]:
        from cobre_pipeline.results.checks import stored_checks

        checks = stored_checks(output / "results.duckdb")
        yield from (("Check failed", f"{name}: {checks[name].message}") for name in failed)
