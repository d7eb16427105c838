"""What a reader must know before trusting the figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from cobre_pipeline.case.problems import some
from cobre_pipeline.results.connection import columns_of
from cobre_pipeline.results.convergence.verdict import VERDICTS
from cobre_pipeline.results.figures import compact, counted, figure
from cobre_pipeline.results.report.source import Source

_NOTABLE_PERCENT = 2.0  # of the cost, or of the water spilled
_MOSTLY_PERCENT = 50.0

_STORAGE = """
SELECT 100 * sum(probability * stored_energy_initial_mwh) FILTER (stage_id = {first} AND is_first)
        / (SELECT nullif(sum(max_stored_energy_mwh), 0) FROM hydro_stages WHERE stage_id = {first}) AS initial,
    100 * sum(probability * stored_energy_final_mwh) FILTER (stage_id = {last} AND is_last)
        / (SELECT nullif(sum(max_stored_energy_mwh), 0) FROM hydro_stages WHERE stage_id = {last}) AS final
FROM hydros JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
WHERE stage_id IN ({first}, {last})
"""
_SURPLUS = """
SELECT (
    SELECT 100 * sum(hours * least(mean_mw, min_mw)) / nullif(sum(hours * mean_mw), 0)
    FROM thermal_dispatch JOIN stages USING (stage_id)
) AS compulsory, (
    SELECT 100 * sum(probability * hours * spillage_m3s) / nullif(sum(probability * hours * outflow_m3s), 0)
    FROM hydros JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
) AS spilled, (
    SELECT 100 * sum(probability * curtailment_mwh) / nullif(sum(probability * (curtailment_mwh + generation_mwh)), 0)
    FROM non_controllables JOIN scenario_summary USING (scenario_id)
) AS curtailed
"""


@dataclass(frozen=True)
class Notice:
    title: str
    text: str
    tone: Literal["good", "bad", "plain"] = "plain"
    anchor: str = ""  # of the section that says more


def notices(source: Source) -> Iterator[Notice]:
    for check in source.checks.values():
        if check.name == "convergence":
            title = VERDICTS[check.passed]
            text = check.message.removeprefix(title).lstrip()
            yield Notice(title, text, "good" if check.passed else "bad", "convergence")
        elif check.name == "exact_solves" or (not check.passed and check.name != "fit_error"):  # which has a tile
            title = f"{check.name.replace('_', ' ').capitalize()}."
            yield Notice(title, check.message, "good" if check.passed else "bad", "checks")
    if source.simulated:
        for finding in (_prices_near_zero, _penalties, _end_of_horizon, _one_way_lines, _doubtful_spills):
            yield from finding(source)
    else:
        text = "There are no prices, storage paths or risks to show. Run it with --simulations N."
        yield Notice("This study was not simulated.", text)
    titles = {"change": "Changes to the case.", "warm_start": "Warm start."}
    for (kind,), notes in source.frame("FROM notes").group_by("kind", maintain_order=True):
        yield Notice(titles[kind], " ".join(notes["text"]))


def _prices_near_zero(source: Source) -> Iterator[Notice]:
    percent = source.row(
        f"SELECT 100 * weighted_avg((abs(spot_price) < {source.near_zero_price})::INTEGER, probability * hours) AS low "
        "FROM buses JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id) WHERE load_mw > 0"
    )["low"]
    if (percent or 0) < _MOSTLY_PERCENT:
        return
    signs = {
        "compulsory": "{:.0f}% of thermal generation is the plants' compulsory minimum",
        "spilled": "{:.0f}% of the water released is spilled",
        "curtailed": "{:.0f}% of non-controllable energy is curtailed",
    }
    found = [signs[name].format(share) for name, share in source.row(_SURPLUS).items() if (share or 0) >= 1]
    text = (
        f"They are below {figure(source.near_zero_price, 2)} {source.currency}/MWh in {percent:.0f}% of the hours, "
        "when one more MWh needs no fuel, and no water that the policy values."
    )
    text += f" Over the study, {'; '.join(found)}." if found else ""
    if source.figures.get("converged") is False:
        text += " A policy that has not converged may also value water too low."
    yield Notice("Prices are near zero.", text, anchor="spot-prices")


def _penalties(source: Source) -> Iterator[Notice]:
    if (percent := source.figures.get("penalty_percent", 0)) >= _NOTABLE_PERCENT:
        dearest = source.frame("SELECT entity, limit_name, mean_cost FROM violated_limits").rows()
        named = (f"{limit} at {entity} ({source.currency} {compact(cost, 3)})" for entity, limit, cost in dearest)
        text = f"They are the price of soft limits that gave way, not money spent: {some(named)}."
        yield Notice(f"Penalties are {percent:.0f}% of the cost.", text, anchor="violated-limits")


def _end_of_horizon(source: Source) -> Iterator[Notice]:
    first, last = source.stages["stage_id"].gather([0, -1])
    valued = source.row(f"SELECT bool_or(future_cost <> 0) AS valued FROM costs WHERE stage_id = {last}")["valued"]
    if valued or source.study["cyclic"] or source.is_dispatch:
        return
    storage = source.row(_STORAGE.format(first=first, last=last))
    if None not in storage.values():
        text = (
            f"Storage goes from {storage['initial']:.0f}% to {storage['final']:.0f}% of its maximum. Unless limits "
            "hold water back, the last stages understate prices and risk: add later stages, a boundary or a cycle."
        )
        yield Notice("Water left at the end is worth nothing.", text, anchor="stored-energy")


def _one_way_lines(source: Source) -> Iterator[Notice]:
    if "one_way_lines" not in columns_of(source.connection, "stage_solves"):
        return
    solves = source.row("SELECT count(*) AS held FROM stage_solves WHERE one_way_lines > 0")["held"]
    if solves and "convergence" in source.checks:
        text = (
            "Training lets a lossy line burn a surplus by carrying power both ways. The simulation forbade that in "
            f"{counted(solves, 'solve')}, so its cost can lie above the bound however long training goes on."
        )
        yield Notice("Lines were held to one direction.", text)


def _doubtful_spills(source: Source) -> Iterator[Notice]:
    if not {"spills_far_from_full", "spills_below_crest"} & source.figures.keys():
        return
    shares = source.row(
        """SELECT 100 * weighted_avg(spill_far_from_full::INTEGER, volume) AS "is far from full",
            100 * weighted_avg(spill_below_crest::INTEGER, volume) AS "is below its spillway's crest"
        FROM (
            SELECT spill_far_from_full, spill_below_crest, probability * hours * spillage_m3s AS volume
            FROM hydros JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
        )"""
    )
    found = [
        f"{share:.0f}% leaves a reservoir that {state}"
        for state, share in shares.items()
        if (share or 0) >= _NOTABLE_PERCENT
    ]
    if found:
        text = f"Of the water spilled, {' and '.join(found)}. The flags are in table hydros."
        yield Notice("Some spill might not happen in practice.", text)
