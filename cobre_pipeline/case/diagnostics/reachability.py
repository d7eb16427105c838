"""Storage minima that no operation can reach, found before any LP is built.

The water in a plant and all those above it can be at most what they started with, plus their inflows, and no more
than they hold. The check is silent where that sum has no certain limit, and leaves such cases to the solver.
"""

from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.conditions.state import STORAGE, StateKey
from cobre_pipeline.case.hydro.kind import HYDRO, HYDRO_BOUNDS
from cobre_pipeline.case.hydro.model import NOWHERE
from cobre_pipeline.case.resolving.resolver import Resolver, exceeds, floats
from cobre_pipeline.case.settings.model import Settings
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.case.uncertainty.model import UncertaintyInputs


def check_storage_is_reachable(
    case: Resolver,
    stages: Sequence[Stage],
    initial_state: Mapping[StateKey, float],
    uncertainty: UncertaintyInputs,
    settings: Settings,
) -> None:
    registry, inflow = case.system.hydros, uncertainty.inflow
    has_memory = len(inflow.history.hydro) or inflow.autoregression or inflow.annual
    is_modelled_otherwise = inflow.external_m3s is not None or settings.scenarios.lognormal_residuals
    has_nodes = case.calendar.graph.has_declared_nodes  # which need not take every opening of their stage
    if has_memory or is_modelled_otherwise or has_nodes or stages[0].hydros.inflow_slack == "priced":
        return
    basins = _Basins(stages[0].hydros.downstream)
    unchecked = basins.total(_has_other_water(case, stages).astype(float)) > 0
    most_hm3 = basins.total(floats(initial_state[StateKey(STORAGE, id_)] for id_ in registry.ids))
    for position, stage in enumerate(stages):
        hydros = stage.hydros
        # Not the total of the driest openings: each plant's may be another.
        by_opening = np.maximum(_inflows_m3s(case, uncertainty, position), 0.0)
        driest_m3s = basins.total(by_opening - np.minimum(hydros.withdrawal_m3s, 0.0)[:, None]).min(axis=1)
        added_hm3 = driest_m3s * stage.time.hours * HM3_PER_M3S_HOUR
        most_hm3 = np.minimum(most_hm3 + added_hm3, basins.total(hydros.max_storage_hm3))
        needed_hm3 = basins.total(hydros.min_storage_hm3)
        short = exceeds(needed_hm3, most_hm3) & ~unchecked
        for hydro in np.flatnonzero(short & (basins.total(short.astype(float)) == 1)):
            _report(case, stage, int(hydro), needed_hm3[hydro] - most_hm3[hydro])
        unchecked |= basins.total(short.astype(float)) > 0


class _Basins:
    def __init__(self, downstream: Ints) -> None:
        below = {hydro: [] if to == NOWHERE else [to] for hydro, to in enumerate(downstream.tolist())}
        upstream_first = reversed(list(TopologicalSorter(below).static_order()))
        self._links = [(hydro, to) for hydro in upstream_first for to in below[hydro]]

    def total(self, values: Floats) -> Floats:
        """For each plant, the sum over it and all the plants above it."""
        totals = values.copy()
        for hydro, below in self._links:
            totals[below] += totals[hydro]
        return totals


def _has_other_water(case: Resolver, stages: Sequence[Stage]) -> Bools:
    """Plants that may gain water by a pump, a channel or rain, or whose releases are held in transit."""
    hydros = stages[0].hydros
    rained_on = np.array([hydro.evaporation is not None for hydro in case.inventory.hydros], dtype=bool)
    fed = np.isin(np.arange(len(rained_on)), np.append(hydros.diverts_to, stages[0].pumps.destination))
    delayed: Bools = np.isin(np.arange(len(fed)), hydros.downstream[hydros.travel_hours > 0])
    return np.asarray(fed | rained_on | delayed)


def _inflows_m3s(case: Resolver, uncertainty: UncertaintyInputs, stage: int) -> Floats:
    """[hydro, opening]; infinite where the openings are still to be drawn."""
    period = len(case.calendar.pre_study) + stage
    mean, std = uncertainty.inflow.mean_m3s[period, :, None], uncertainty.inflow.std_m3s[period, :, None]
    if uncertainty.openings is None:
        return np.where(std > 0, np.inf, mean)
    columns = np.argsort(uncertainty.noise_members)[: len(mean)]
    return mean + std * uncertainty.openings[stage][:, columns].T


def _report(case: Resolver, stage: Stage, hydro: int, shortfall_hm3: float) -> None:
    minimum_hm3 = stage.hydros.min_storage_hm3[hydro]
    is_declared = minimum_hm3 == case.inventory.hydros[hydro].reservoir.min_storage_hm3
    message = (
        f"{minimum_hm3:g} hm³ cannot be reached by the end of stage {stage.time.id}: with the lowest inflows, and "
        f"all water kept for it, the reservoir is {shortfall_hm3:g} hm³ short."
    )
    file = HYDRO.file if is_declared else case.files.shown(HYDRO_BOUNDS.file)
    fix = "Lower the minimum, or check the initial storage and the inflows."
    case.problems.error(file, case.system.hydros.subject(hydro), "min_storage_hm3", message, fix)
