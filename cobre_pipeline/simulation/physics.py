"""What the real plants would do at the storage and flows of a solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Bools, Columns, Floats, Ints
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.time.calendar import StageTime
from cobre_pipeline.hydro.exact import ExactStage
from cobre_pipeline.hydro.planes import PlantPlanes
from cobre_pipeline.hydro.stage_production import StageProduction
from cobre_pipeline.lp.equipment.turbines import Cells

_TOLERANCE = 1e-6  # relative
_ABSOLUTE_TOLERANCE = 1e-4  # in MW or m³/s
_NEARLY_FULL = 0.9  # of the useful volume; within a stage, a reservoir this full may well have touched its maximum


@dataclass(frozen=True)
class StagePhysics:
    time: StageTime
    exact: ExactStage
    final_storage_weight: float  # in the storage that sets the head; the rest is on the initial storage
    cell_hydro: Ints
    plane_cell: Ints  # each plane, once for every cell of its plant
    planes: Floats  # [plane, 4], for that cell's share of the plant
    validity: Floats  # [hydro, 3]: least and greatest storage and greatest flow that all its planes are valid for
    nearly_full_hm3: Floats  # [hydro], as is the next
    crest_hm3: Floats  # NaN where it is not known

    @staticmethod
    def of(
        case: Case,
        position: int,
        production: StageProduction,
        planes: Sequence[PlantPlanes],
        final_storage_weight: float = 0.5,
    ) -> "StagePhysics":
        stage = case.stages[position]
        hydros, groups = stage.hydros, stage.hydros.groups
        cells = Cells.of(groups)
        cell, plane = np.nonzero(cells.hydro[:, None] == production.plane_hydro[None, :])
        shared = production.planes[plane] * np.where([True, True, False, True], cells.sum(groups.share)[cell, None], 1)
        validity = np.full((len(case.plants), 3), np.nan)
        for hydro in np.unique(production.plane_hydro):
            low, high, top = planes[hydro].validity[planes[hydro].rows_of(position)].T
            validity[hydro] = np.fmax.reduce(low), np.fmin.reduce(high), np.fmin.reduce(top)
        exact = ExactStage(case.plants, position)
        # A flood-control limit makes a reservoir full early, but a storage target does not make it emptier.
        dead_hm3 = np.minimum([plant.min_storage_hm3 for plant in case.plants], hydros.max_storage_hm3)
        nearly_full = dead_hm3 + _NEARLY_FULL * (hydros.max_storage_hm3 - dead_hm3)
        crest = np.full(len(case.plants), np.nan) if hydros.spillway_crest_hm3 is None else hydros.spillway_crest_hm3
        parts = final_storage_weight, cells.hydro, cell, shared, validity, nearly_full, crest
        return StagePhysics(stage.time, exact, *parts)

    def outputs(self, outputs: Mapping[str, Floats]) -> Columns:
        """More columns for the hydros table. All are [scenario, entity, block]."""
        scenarios, hydros, blocks = outputs["hydros.turbined_m3s"].shape
        turbined, spillage, inflow, initial, final = (
            _by_point(outputs[f"hydros.{name}"], blocks)
            for name in (
                "turbined_m3s",
                "spillage_m3s",
                "incremental_inflow_m3s",
                "storage_initial_hm3",
                "storage_final_hm3",
            )
        )
        storage = initial + self.final_storage_weight * (final - initial)
        exact = self.exact(storage, turbined, spillage, inflow)
        low, high, top = self.validity.T[:, :, None]
        above, below = 1 + _TOLERANCE, 1 - _TOLERANCE
        outside = (storage < low * below) | (storage > high * above) | (turbined > top * above)
        outside &= turbined > _ABSOLUTE_TOLERANCE  # an idle plant, or one not yet built, uses no plane
        flow = _by_point(outputs["hydro_bus_generation.turbined_m3s"], blocks)
        generation = _by_point(outputs["hydro_bus_generation.generation_mw"], blocks)
        under = self._below_planes(flow, generation, storage, self.exact.lateral_m3s(turbined, spillage, inflow))
        real = {
            "exact_generation_mw": exact.generation_mw,
            "tailrace_flow_m3s": exact.tailrace_flow_m3s,
            "tailrace_level_m": exact.tailrace_level_m,
            "net_head_m": exact.net_head_m,
        }
        columns: Columns = {name: np.where(self.exact.known[:, None], values, np.nan) for name, values in real.items()}
        columns |= {"below_planes": under, "outside_validity": outside}
        for flag, least in (("spill_far_from_full", self.nearly_full_hm3), ("spill_below_crest", self.crest_hm3)):
            columns[flag] = (spillage > _ABSOLUTE_TOLERANCE) & (final < least[:, None] * below)
        return {
            f"hydros.{name}": values.reshape(hydros, scenarios, blocks).swapaxes(0, 1)
            for name, values in columns.items()
        }

    def _below_planes(self, flow: Floats, generation: Floats, storage: Floats, lateral: Floats) -> Bools:
        """Where water is turbined for less than the planes allow. `flow` and `generation` are by cell."""
        cell, hydro = self.plane_cell, self.cell_hydro[self.plane_cell]
        intercept, per_hm3, per_flow, per_lateral = self.planes.T[:, :, None]
        allowed = np.full(flow.shape, np.nan)
        np.fmin.at(
            allowed, cell, intercept + per_hm3 * storage[hydro] + per_flow * flow[cell] + per_lateral * lateral[hydro]
        )
        wasted = (flow > _ABSOLUTE_TOLERANCE) & (generation < allowed * (1 - _TOLERANCE) - _ABSOLUTE_TOLERANCE)
        flagged = np.zeros(storage.shape, dtype=np.bool_)
        np.logical_or.at(flagged, self.cell_hydro, wasted)
        return flagged


def _by_point(values: Floats, blocks: int) -> Floats:
    """From [scenario, entity] or [scenario, entity, block] to [entity, point], a point being a scenario's block."""
    scenarios, entities = values.shape[:2]
    spread = np.broadcast_to(values[..., None] if values.ndim == 2 else values, (scenarios, entities, blocks))
    return spread.swapaxes(0, 1).reshape(entities, scenarios * blocks)
