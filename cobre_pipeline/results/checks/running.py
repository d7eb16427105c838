"""Running the checks that apply to a database."""

from cobre_pipeline.results.checks.balances import check_bus_balance, check_water_balance
from cobre_pipeline.results.checks.check import Check
from cobre_pipeline.results.checks.fit import check_fit
from cobre_pipeline.results.connection import Connection, relations
from cobre_pipeline.results.convergence.gap import Gap, training_log
from cobre_pipeline.results.convergence.verdict import judge_convergence
from cobre_pipeline.results.figures import figure


def run_checks(connection: Connection, gap: Gap | None) -> list[Check]:
    tables, checks = relations(connection), []
    if "fpha_fit_report" in tables and not (report := connection.table("fpha_fit_report").pl()).is_empty():
        names = dict(connection.execute("SELECT hydro_id, name FROM hydro_info").fetchall())
        checks.append(check_fit(report, names=names))
    if convergence := _check_convergence(connection, gap):
        checks.append(convergence)
    if "costs" in tables:
        checks += [check_water_balance(connection), check_bus_balance(connection)]
    if "stage_solves" in tables and (solves := _check_exact_solves(connection)):
        checks.append(solves)
    if "hard_limit_misses" in tables and (misses := _check_hard_limits(connection)):
        checks.append(misses)
    return checks


def _check_convergence(connection: Connection, gap: Gap | None) -> Check | None:
    """None without training."""
    if (log := training_log(connection)).is_empty():
        return None
    study, bounds = connection.table("study").pl().row(0, named=True), log["lower_bound"].drop_nulls().to_list()
    relaxation = log.row(-1, named=True).get("relaxation")
    converged, message = judge_convergence(bounds, gap, study["bound_kind"], study["cut_overshoot_percent"], relaxation)
    figures = {"iterations": float(len(log))} | ({"lower_bound": bounds[-1]} if bounds else {})
    figures |= {name: study[name] for name in ("gap_percent", "gap_ci95_percent") if study[name] is not None}
    return Check("convergence", converged, message, figures)


def _check_hard_limits(connection: Connection) -> Check | None:
    """None where every hard limit was met."""
    misses = connection.execute(
        "SELECT (SELECT count(DISTINCT scenario_id) FROM hard_limit_misses), (SELECT count(*) FROM scenarios), "
        "scenario, stage_id, entity_kind, entity_id, limit_name, amount, unit "
        "FROM hard_limit_misses JOIN scenarios USING (scenario_id) ORDER BY scenario_id, stage_id, amount DESC LIMIT 1"
    ).fetchall()
    if not misses:
        return None
    [(missing, scenarios, scenario, stage, kind, entity, limit, amount, unit)] = misses
    message = (
        f"{missing:,} of {scenarios:,} scenarios could not meet a hard limit, and their costs leave the miss out. "
        f"The first is scenario {scenario}, in stage {stage}: {kind} {entity} misses {limit} by {figure(amount)} "
        f"{unit}. Table hard_limit_misses lists them."
    )
    return Check("hard_limits", False, message, {"scenarios": missing})


def _check_exact_solves(connection: Connection) -> Check | None:
    """None where every stage was one linear program."""
    [(solves, failed, iterations, residual_mw, first)] = connection.execute(
        "SELECT count(*), count(*) FILTER (NOT converged), max(iterations), max(residual_mw), "
        "min([scenario_id, stage_id]) FILTER (NOT converged) FROM stage_solves"
    ).fetchall()
    if not failed and iterations <= 1:
        return None
    residual_mw = residual_mw or 0.0
    message = f"All {solves:,} nonlinear stage solves converged, to a residual of {figure(residual_mw)} MW or less."
    if failed:
        message = (
            f"{failed:,} of {solves:,} nonlinear stage solves did not converge, first in scenario {first[0]}, "
            f"stage {first[1]}; the worst residual is {figure(residual_mw)} MW. Table stage_solves lists them."
        )
    return Check("exact_solves", not failed, message, {"unconverged_stages": failed, "residual_mw": residual_mw})
