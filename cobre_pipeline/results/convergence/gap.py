"""The gap: the policy's cost minus the lower bound, as a share of the larger of the two."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import inf, isfinite
from typing import Any, Literal

import polars as pl

from cobre_pipeline.results.connection import Connection, columns_of, relations
from cobre_pipeline.results.convergence.estimates import CostEstimate, simulated_cost

# What the cost says of the policy's true one, risk included: it is that cost, an unbiased estimate of it, or an
# estimate of something above or below it. The best evidence comes first.
GapKind = Literal["exact", "estimate", "at_most", "at_least"]
_BEST_FIRST: tuple[GapKind, ...] = ("exact", "estimate", "at_most", "at_least")

_NEGLIGIBLE_TAIL = 1e-3  # of the cost: what a simulated cycle leaves to the cuts can hide no gap that matters


@dataclass(frozen=True)
class Gap:
    kind: GapKind
    percent: float
    ci95_percent: float | None  # half the interval; None from a single path
    cost: CostEstimate

    @staticmethod
    def between(bound: float, cost: CostEstimate, kind: GapKind, resolution: float = 0.0) -> "Gap":
        """Amounts of money below `resolution` are rounding noise."""
        scale = max(abs(bound), abs(cost.mean), cost.ci95 or 0.0)

        def percent(amount: float) -> float:
            return 100 * amount / scale if abs(amount) > resolution else 0.0

        gap = percent(cost.mean - bound)
        spread = None if cost.ci95 is None else percent(cost.ci95)
        return Gap(kind, max(gap, 0.0) if kind == "at_least" else gap, spread, cost)


def training_log(connection: Connection) -> pl.DataFrame:
    """Empty without training."""
    if "convergence" not in relations(connection):
        return pl.DataFrame()
    log: pl.DataFrame = connection.sql("FROM convergence ORDER BY iteration").pl()
    return log


def read_gap(
    connection: Connection, study: Mapping[str, Any], training: Mapping[str, Any], resolution: float
) -> Gap | None:
    """From the best evidence there is. None without a bound, or without a cost of the problem that it belongs to."""
    log = training_log(connection)
    last = log.row(-1, named=True) if len(log) else {}
    if last.get("lower_bound") is None or not isfinite(last["lower_bound"]):
        return None
    costs = [*_trained(training), *_simulated(connection, study), *_forward(last, study)]
    if "scenario_summary" in relations(connection) and not _simulates_what_was_trained(connection, study):
        costs = [(kind, replace(cost, source=f"{cost.source} as trained, not as simulated")) for kind, cost in costs]
    gaps = [Gap.between(last["lower_bound"], cost, kind, resolution) for kind, cost in costs if isfinite(cost.mean)]
    return min(gaps, key=_weakness, default=None)


def _weakness(gap: Gap) -> tuple[bool, int, float]:
    """Within a kind the larger sample wins, and a whole tree beats any sample, however few its paths."""
    is_whole_tree = gap.kind in ("exact", "at_least") and gap.cost.ci95 == 0
    return gap.ci95_percent is None, _BEST_FIRST.index(gap.kind), -inf if is_whole_tree else -gap.cost.paths


def _trained(training: Mapping[str, Any]) -> Iterator[tuple[GapKind, CostEstimate]]:
    cost, kind = training.get("policy_cost"), training.get("policy_cost_kind")
    if cost is not None and kind == "exact":
        yield "exact", CostEstimate(cost, 0.0, 0, "the policy's exact cost")
    elif cost is not None and kind == "upper":
        yield (
            "at_most",
            CostEstimate(cost, training.get("policy_cost_ci95"), 0, "an upper estimate of the policy's cost"),
        )


def _simulated(connection: Connection, study: Mapping[str, Any]) -> Iterator[tuple[GapKind, CostEstimate]]:
    """A mean leaves out the price of risk. A cycle's simulation ends in cuts, which lie below the cost that follows."""
    if "scenario_summary" not in relations(connection) or not _simulates_what_was_trained(connection, study):
        return
    whole_tree = study["simulation_selection"] == "enumerated"
    cost = simulated_cost(connection, whole_tree)
    if study["risk_averse"] or (study["cyclic"] and _leaves_a_tail(connection, cost.mean)):
        yield "at_least", cost
    else:
        yield "exact" if whole_tree else "estimate", cost


def _leaves_a_tail(connection: Connection, mean_cost: float) -> bool:
    """Poor cuts may put the rest of a cycle at nothing, so discounting must have made it negligible too."""
    [(tail,)] = connection.execute(
        "SELECT sum(probability * (total_cost - discounted_immediate_cost)) FROM scenario_summary"
    ).fetchall()
    if abs(tail) > _NEGLIGIBLE_TAIL * abs(mean_cost):
        return True
    [(discount,)] = connection.execute("SELECT min(discount_factor) FROM costs").fetchall()
    return bool(discount > _NEGLIGIBLE_TAIL)


def _simulates_what_was_trained(connection: Connection, study: Mapping[str, Any]) -> bool:
    return not study["simulation_differs_in"] and not _departs_from_the_lp(connection)


def _departs_from_the_lp(connection: Connection) -> bool:
    """A simulation that missed a hard limit, or held a line to one direction, solved another problem than training."""
    tables, questions = relations(connection), []
    if "hard_limit_misses" in tables:
        questions.append("FROM hard_limit_misses")
    if "stage_solves" in tables and "one_way_lines" in columns_of(connection, "stage_solves"):
        questions.append("FROM stage_solves WHERE one_way_lines > 0")
    return any(connection.execute(f"{question} LIMIT 1").fetchall() for question in questions)


def _forward(last: Mapping[str, Any], study: Mapping[str, Any]) -> Iterator[tuple[GapKind, CostEstimate]]:
    """Passes on a relaxed LP bound nothing."""
    mean, kind, paths = last["upper_bound"], last["upper_bound_kind"], last["forward_passes"]
    if mean is not None and kind == "exact":
        yield "exact", CostEstimate(mean, 0.0, paths, "the policy's exact cost")
    elif mean is not None and kind in ("statistical", "mean_cost"):
        source = f"the mean of the last {paths} forward passes" if paths > 1 else "the last forward pass"
        cost = CostEstimate.of_sample(mean, last["upper_bound_std"], paths, source)
        yield "estimate" if kind == "statistical" and not study["cyclic"] else "at_least", cost
