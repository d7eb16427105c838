"""The region and grid of each fit, from `fpha_config`."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.hydro.plant import DEFAULT_GRID_POINTS, DEFAULT_MAX_PLANES, FitSpec, PlaneReduction
from cobre_pipeline.case.hydro.production.choices import storage_at
from cobre_pipeline.case.hydro.production.common import MODELS, subject_of
from cobre_pipeline.case.hydro.production.schema import FittingWindow, FphaConfig
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.limits import MAX_GRID_POINTS
from cobre_pipeline.case.resolving.reading import Reading

_HISTORY = "scenarios/inflow_history.parquet"
_HISTORY_COLUMNS = (
    Column("hydro_id", int),
    *(Column(name, date, required=False) for name in ("date", "start_date", "end_date")),
    Column("value_m3s", float),
)
_FLOOD_RATIO = 2.0  # the default lateral flow, over the mean inflow or the turbine flow


@dataclass(frozen=True)
class FitSpecs:
    reading: Reading
    reduction: PlaneReduction | None

    def resolve(self, entry: HydroEntry, config: FphaConfig | None, computed: bool) -> FitSpec:
        config = config or FphaConfig(source="computed")
        usual_flow = self._mean_inflow_m3s.get(entry.id) if computed and not config.spillage_fit_max_m3s else None
        spec = FitSpec(
            *self._window(entry, config.fitting_window or FittingWindow()),
            max_turbined_m3s=config.turbined_fit_max_m3s or entry.generation.max_turbined_m3s,
            max_lateral_m3s=config.spillage_fit_max_m3s
            or _FLOOD_RATIO * (usual_flow or entry.generation.max_turbined_m3s),
            storage_points=config.volume_discretization_points or DEFAULT_GRID_POINTS,
            turbined_points=config.turbine_discretization_points or DEFAULT_GRID_POINTS,
            lateral_points=config.spillage_discretization_points or DEFAULT_GRID_POINTS,
            max_planes=config.max_planes_per_hydro or DEFAULT_MAX_PLANES,
            reduction=self.reduction,
        )
        self._check_grid(entry, spec)
        return spec

    @cached_property
    def _mean_inflow_m3s(self) -> dict[int, float]:
        """Positive long-term means. The older generations do not tie the fit to inflow data."""
        if not self.reading.rules.fit_uses_mean_inflow:
            return {}
        history = self.reading.files.table(_HISTORY, _HISTORY_COLUMNS)
        if history is None:
            return {}
        # Sorted first, so that the order of the rows cannot change the last digit.
        means = history.group_by("hydro_id").agg(pl.col("value_m3s").sort().mean())
        return dict(means.filter(pl.col("value_m3s") > 0).iter_rows())

    def _check_grid(self, entry: HydroEntry, spec: FitSpec) -> None:
        points = spec.storage_points * spec.turbined_points * spec.lateral_points
        if points > MAX_GRID_POINTS:
            message = f"the fitting grid has {points:,} points; the limit is {MAX_GRID_POINTS:,}."
            self._refuse(entry, "", message, "Lower the discretization points.")
        if spec.storage_points == 1 and not self.reading.rules.fit_allows_one_storage_point:
            self._refuse(entry, ".volume_discretization_points", "it is 1.", "Give 2 or more.")

    def _window(self, entry: HydroEntry, window: FittingWindow) -> tuple[float, float]:
        percentiles = window.volume_min_percentile, window.volume_max_percentile
        in_percent = any(value is not None and value > 1 for value in percentiles)
        if in_percent and not self.reading.rules.fit_window_allows_percent:
            self._refuse(entry, ".fitting_window", "a percentile is above 1.", "Give shares from 0 to 1, such as 0.95.")
        physical = entry.reservoir.min_storage_hm3, entry.reservoir.max_storage_hm3
        ends = []
        for side, volume, percentile, default in zip(
            ("min", "max"), (window.volume_min_hm3, window.volume_max_hm3), percentiles, physical, strict=True
        ):
            if volume is not None and percentile is not None:
                message = f"volume_{side}_hm3 and volume_{side}_percentile are both given."
                self._refuse(entry, ".fitting_window", message, "Keep one of the two.")
            if percentile is not None:
                volume = storage_at(entry, percentile / 100 if in_percent else percentile)
            ends.append(default if volume is None else volume)
        return self._within_storage(entry, *ends)

    def _within_storage(self, entry: HydroEntry, low: float, high: float) -> tuple[float, float]:
        floor, ceiling = entry.reservoir.min_storage_hm3, entry.reservoir.max_storage_hm3
        slack = 1e-6 * ceiling
        if floor <= ceiling and (low > min(high, ceiling) + slack or high < floor - slack):
            message = f"the window, {low:g} to {high:g} hm³, holds none of the storage range, {floor:g} to {ceiling:g}."
            self._refuse(
                entry, ".fitting_window", message, "Give a minimum and a maximum, in order, within that range."
            )
        low = min(max(low, floor), ceiling)
        return low, max(min(high, ceiling), low)

    def _refuse(self, entry: HydroEntry, field: str, message: str, fix: str) -> None:
        self.reading.problems.error(MODELS, subject_of(entry), f"fpha_config{field}", message, fix)
