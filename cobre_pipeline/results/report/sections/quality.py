"""The sections on how far the results can be trusted."""

from cobre_pipeline.results.charts.convergence import convergence_chart
from cobre_pipeline.results.figures import counted
from cobre_pipeline.results.report.drawing import WIDE
from cobre_pipeline.results.report.parts import Section, Table, decimals
from cobre_pipeline.results.report.source import Source


def convergence(source: Source) -> Section | None:
    if "convergence" not in source.checks:
        return None
    log, study, figures = source.frame("FROM convergence ORDER BY iteration"), source.study, source.figures
    simulated = (figures["mean_cost"], figures.get("cost_ci95", 0.0)) if source.simulated else None
    chart = convergence_chart(log, source.currency, WIDE, simulated)
    text = f"{counted(len(log), 'iteration')} and {int(log['lp_solves'].sum()):,} linear programs"
    text += f"; stopped by {study['stop_reason'].replace('_', ' ')}." if study["stop_reason"] else "."
    if relaxed := (log["upper_bound_kind"] == "relaxed").sum():
        text += f" The passes of {relaxed} of them ran on a relaxed LP, so their cost bounds nothing."
    if (overshoot := study["cut_overshoot_percent"]) is not None:
        text += f" At a sample of the visited states, no cut exceeded a fresh solve by more than {overshoot:.2f}%."
    if simulated and study["risk_averse"]:
        text += " The bound includes the price of risk and the simulated mean does not, so it may lie below the bound."
    if simulated and study["simulation_differs_in"]:
        text += (
            f" The simulation differs from training in its {study['simulation_differs_in']},"
            " so its cost is no test of the bound."
        )
    if (log["upper_bound"] > chart.high).any() or (log["lower_bound"] < chart.low).any():
        text += " Some values lie off the scale."
    return Section("Convergence", text, [chart], view="convergence")


def violated_limits(source: Source) -> Section:
    frame = source.frame(
        """SELECT entity AS "Plant or constraint", limit_name AS "Limit", 100 * probability AS "Scenarios (%)",
            stages AS "Stages", start_date AS "First in", worst AS "Worst", unit AS "Unit",
            mean_cost AS "Mean cost (¤)", 100 * mean_cost / nullif(sum(mean_cost) OVER (), 0) AS "Share (%)"
        FROM violated_limits JOIN stages ON stage_id = first_stage_id
        ORDER BY mean_cost DESC, kind, entity_id, limit_name"""
    )
    if frame.is_empty():
        return Section("Violated limits", "No limit is violated in any scenario.", view="violated_limits")
    text = f"{counted(len(frame), 'soft limit')} gave way in at least one scenario. The dearest penalty comes first."
    table = Table.of(frame, {"Share (%)": decimals(1)}, "Share (%)")
    return Section("Violated limits", text, table=table, view="violated_limits")


def fit_error(source: Source) -> Section | None:
    if not (check := source.checks.get("fit_error")):
        return None
    frame = source.frame(
        """SELECT hydro AS "Plant", method AS "Method", planes AS "Planes", capacity_mw AS "Capacity (MW)",
            worst_over_mw AS "Worst over (MW)", worst_under_mw AS "Worst under (MW)", signed_error_mw AS "Bias (MW)",
            nonconcave_percent AS "Beyond any planes (%)", error_percent AS "Mean error (%)"
        FROM fit_error ORDER BY error_percent DESC NULLS LAST, hydro_id"""
    )
    formats = dict.fromkeys(frame.columns[4:], decimals(2))
    return Section("Fit error", check.message, table=Table.of(frame, formats, "Mean error (%)"), view="fit_error")


def exact_gap(source: Source) -> Section | None:
    if "exact_gap_percent" not in (figures := source.figures):
        return None
    frame = source.frame(
        """SELECT hydro AS "Plant", generation_mwh / hours AS "Dispatched (MW)",
            exact_generation_mwh / hours AS "Exact (MW)", gap_percent AS "Gap (%)",
            below_planes_percent AS "Below planes (% of time)", outside_validity_percent AS "Out of range (% of time)",
            error_mwh / hours AS "Mean error (MW)"
        FROM exact_gap, (SELECT sum(hours) AS hours FROM stages)
        WHERE generation_mwh > 0 OR exact_generation_mwh > 0 ORDER BY error_mwh DESC, hydro_id"""
    )
    gap = figures["exact_gap_percent"]
    text = (
        f"At the same storage and flows, the exact production functions give {abs(gap):.2f}% "
        f"{'less' if gap > 0 else 'more'} energy than was dispatched. "
        f"Counted point by point, the error is {figures['exact_error_percent']:.2f}%."
    )
    formats = dict.fromkeys(frame.columns[1:], decimals(1)) | dict.fromkeys(("Gap (%)", "Mean error (MW)"), decimals(2))
    return Section("Gap to exact", text, table=Table.of(frame, formats, "Mean error (MW)"), view="exact_gap")
