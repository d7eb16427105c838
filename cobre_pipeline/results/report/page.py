"""Putting the report together."""

from collections.abc import Callable, Iterator
from pathlib import Path

from cobre_pipeline.results.connection import reading
from cobre_pipeline.results.figures import compact, counted, figure
from cobre_pipeline.results.report.notices import notices
from cobre_pipeline.results.report.parts import Section
from cobre_pipeline.results.report.rendering import write_page
from cobre_pipeline.results.report.sections import overview, prices, quality, supply, water
from cobre_pipeline.results.report.source import Source

Sections = tuple[Callable[[Source], Section | None], ...]

_WEEKLY: Sections = (overview.first_week, overview.first_week_plants, overview.weekly_prices)
_MONTHLY: Sections = (overview.first_stage, overview.by_year)
_OPERATION: Sections = (
    water.stored_energy,
    prices.spot_prices,
    prices.price_setters,
    supply.generation_mix,
    supply.merit_order,
    supply.interchange,
    prices.duration_curves,
    prices.deficit_risk,
    water.inflow_energy,
    water.water_values,
)
_COSTS: Sections = (supply.costs, quality.violated_limits, supply.scenarios)
_QUALITY: Sections = (quality.convergence, quality.fit_error, quality.exact_gap)


def write_report(database: Path, destination: Path) -> None:
    with reading(database) as connection:
        source = Source(connection)
        write_page(
            destination,
            source.study["name"],
            source.study,
            _scope(source),
            notices(source),
            [section for build in _sections(source) if (section := build(source))],
            _tiles(source),
            source.checks,
            source.frame("FROM warnings").to_dicts(),
        )


def _sections(source: Source) -> Sections:
    if not source.simulated:
        return (*_QUALITY, water.future_cost)
    opening = () if source.is_dispatch else _WEEKLY if source.weekly else _MONTHLY
    return (*opening, *_OPERATION, water.future_cost, *_COSTS, *_QUALITY)


def _scope(source: Source) -> list[str]:
    buses, hydros, thermals = (len(source.frame(f"FROM {kind}_info")) for kind in ("bus", "hydro", "thermal"))
    sizes = [counted(len(source.stages), "stage"), counted(buses, "bus", "buses")]
    sizes += [counted(hydros, "hydro plant"), counted(thermals, "thermal")]
    if source.is_dispatch:
        return sizes
    simulations = [counted(source.figures["simulations"], "simulated scenario")] if source.simulated else []
    return [f"{source.stages['start_date'][0]} to {source.stages['end_date'][-1]}", *sizes, *simulations]


def _tiles(source: Source) -> Iterator[tuple[str, str, str]]:
    figures, money, training = source.figures, source.currency, source.checks.get("convergence")
    if training and "lower_bound" in training.figures:
        remarks = [figures.get("bound_kind"), "with risk" if source.study["risk_averse"] else "on the mean cost"]
        yield "Lower bound", f"{money} {compact(training.figures['lower_bound'])}", ", ".join(filter(None, remarks))
    if figures.get("gap_kind") == "at_least" and figures["gap_percent"] == 0:
        yield "Gap", "unknown", "no upper bound"
    elif "gap_percent" in figures:
        sign, spread = {"at_least": "≥ ", "at_most": "≤ "}.get(figures["gap_kind"], ""), figures.get("gap_ci95_percent")
        remark = f"± {spread:.2f}% at 95%" if spread else "from one path" if spread is None else "no sampling error"
        yield "Gap", f"{sign}{round(figures['gap_percent'], 2) + 0.0:.2f}%", remark
    if "mean_cost" in figures:
        remark = f"± {compact(figures['cost_ci95'], 3)} at 95%" if figures.get("cost_ci95") else ""
        yield "Cost" if source.is_dispatch else "Simulated cost", f"{money} {compact(figures['mean_cost'])}", remark
    if "mean_spot_price" in figures:
        price = figures["mean_spot_price"]
        shown = "≈ 0" if abs(price) < source.near_zero_price / 100 else figure(price)
        yield "Mean spot price", shown, f"{money}/MWh of load"
    if "deficit_probability" in figures:
        yield "Deficit risk", f"{figure(100 * figures['deficit_probability'], 3)}%", "of scenarios"
    if "fit_error_percent" in figures:
        yield "Fit error", f"{figures['fit_error_percent']:.2f}%", "of capacity"
    if "exact_gap_percent" in figures:
        yield "Gap to exact", f"{round(figures['exact_gap_percent'], 2) + 0.0:+.2f}%", "of hydro generation"
