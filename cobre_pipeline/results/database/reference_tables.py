"""What the views measure the simulation against: thermals' prices, penalties and long-term mean inflows."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import fields

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case, Stage
from cobre_pipeline.case.hydro.model import HydroPenalties
from cobre_pipeline.case.system import Registry
from cobre_pipeline.case.uncertainty.observations import Windows


def reference_tables(case: Case) -> dict[str, pl.DataFrame]:
    thermals = np.array([_thermal_figures(stage) for stage in case.stages]).swapaxes(0, 1)
    thermals[0] = _over_nodes(case, thermals[0])
    penalties = {
        field.name: np.array([getattr(stage.hydros.penalties, field.name) for stage in case.stages])
        for field in fields(HydroPenalties)
    }
    inflow_m3s, productivity = _long_term_inflow_m3s(case), case.energy.accumulated_mw_per_m3s
    energy_mw = np.where(productivity > 0, inflow_m3s * productivity, 0.0)
    return {
        "thermal_stages": _by_stage(
            case,
            case.system.thermals,
            "thermal_id",
            dict(zip(("cost_per_mwh", "min_mw", "max_mw"), thermals, strict=True)),
        ),
        "hydro_penalties": _by_stage(case, case.system.hydros, "hydro_id", penalties),
        "long_term_inflows": _by_stage(
            case, case.system.hydros, "hydro_id", {"long_term_m3s": inflow_m3s, "long_term_energy_mw": energy_mw}
        ),
    }


def _thermal_figures(stage: Stage) -> list[Floats]:
    """The price of the first segment, and the limits, as means over the stage's hours."""
    thermals, weights = stage.thermals, stage.time.block_hours / stage.time.hours
    return [thermals.segment_cost_per_mwh[:, :, 0] @ weights, thermals.min_mw @ weights, thermals.max_mw @ weights]


def _over_nodes(case: Case, cost_per_mwh: Floats) -> Floats:
    """[stage, thermal]: the mean price, where nodes put prices of their own in place of their stage's."""
    graph, ids, means = case.calendar.graph, case.system.thermals.ids, cost_per_mwh.copy()
    chances = dict(graph.roots.pairs())
    for stage, usual in enumerate(cost_per_mwh):
        following = defaultdict[int, float](float)
        for at, chance in chances.items():
            if prices := graph.nodes[at].prices:
                places = [ids.index(thermal_id) for thermal_id in prices.thermal_ids]
                means[stage, places] += chance * (np.array(prices.cost_per_mwh) - usual[places])
            for child, probability in graph.nodes[at].children.pairs():
                following[child] += chance * probability
        chances = following
    return means


def _long_term_inflow_m3s(case: Case) -> Floats:
    """[stage, hydro]: the history's mean for the stage's months, or else the mean of the case's inflow model.

    NaN without either. The means that come with external scenarios are a forecast, and no long-term mean.
    """
    inflow, hydros = case.uncertainty.inflow, len(case.system.hydros)
    monthly = _monthly_means(inflow.history, hydros)
    days = (np.arange(np.datetime64(stage.time.start), np.datetime64(stage.time.end)) for stage in case.stages)
    observed = np.array([monthly[_month(each)].mean(axis=0) if len(each) else np.full(hydros, np.nan) for each in days])
    modelled = inflow.mean_m3s[len(case.calendar.pre_study) :]
    if case.settings.training.sampling.inflow == "external" or not len(modelled):
        return observed
    positions, start = np.arange(len(observed)), case.calendar.graph.cycle_start or 0
    in_first_pass = np.where(positions < start, positions, start + (positions - start) % (len(modelled) - start))
    return np.where(np.isnan(observed), modelled[in_first_pass], observed)


def _monthly_means(history: Windows, hydros: int) -> Floats:
    """[month, hydro]. A window counts in the month of its middle."""
    place = _month(history.start + (history.end - history.start) // 2), history.hydro
    total, count = np.zeros((2, 12, hydros))
    np.add.at(total, place, history.value_m3s)
    np.add.at(count, place, 1)
    return np.asarray(total / np.where(count > 0, count, np.nan))


def _month(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[M]").astype(np.int64) % 12


def _by_stage(case: Case, registry: Registry, id_column: str, columns: Mapping[str, Floats]) -> pl.DataFrame:
    """Each column is by stage and entity. What is infinite or unknown becomes null."""
    stage_ids = [stage.time.id for stage in case.stages]
    keys = {"stage_id": np.repeat(stage_ids, len(registry)), id_column: np.tile(registry.ids, len(stage_ids))}
    values = {name: np.where(np.isfinite(each), each, np.nan).ravel() for name, each in columns.items()}
    return pl.DataFrame(keys | values).cast(dict.fromkeys(keys, pl.Int32)).fill_nan(None)
