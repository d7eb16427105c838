"""One plant's stages, resolved into the distinct regimes that it runs in."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isclose
from typing import NamedTuple

from cobre_pipeline.case.hydro.curves import Curve
from cobre_pipeline.case.hydro.plant import NO_CAPACITY, GivenPlane, Regime
from cobre_pipeline.case.hydro.production.choices import needs_planes, reference_volume_hm3
from cobre_pipeline.case.hydro.production.common import GEOMETRY, HYDROS, MODELS, PLANES, PRODUCTIVITIES, subject_of
from cobre_pipeline.case.hydro.production.efficiency import Turbines
from cobre_pipeline.case.hydro.production.fit_specs import FitSpecs
from cobre_pipeline.case.hydro.production.given_planes import PlanesByStage
from cobre_pipeline.case.hydro.production.productivity import (
    Overrides,
    Productivity,
    ReferencePoint,
    listed_productivity,
    productivity_at,
    stated_productivity,
)
from cobre_pipeline.case.hydro.production.schema import ModelChoice
from cobre_pipeline.case.hydro.production.tailraces import Families, declared_tailrace
from cobre_pipeline.case.hydro.production.turbines import read_turbines
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.resolving.reading import Reading


class StageInputs(NamedTuple):
    """All that can change from one stage of a plant to the next."""

    choice: ModelChoice
    overrides: Overrides
    planes: tuple[GivenPlane, ...]
    downstream_level_m: float | None


@dataclass(frozen=True)
class PlantRegimes:
    reading: Reading
    fit_specs: FitSpecs
    entry: HydroEntry
    forebay: Curve | None
    families: Families | None
    given: PlanesByStage
    stages: Sequence[StageInputs]

    @cached_property
    def turbines(self) -> Turbines:
        stated = [stated_productivity(self.entry, stage.choice, stage.overrides) for stage in self.stages]
        first = next((position for position, value in enumerate(stated) if value), 0)
        declared = self.entry.generation.productivity_mw_per_m3s
        return read_turbines(self.reading, self._reference_point(self.stages[first]), declared or stated[first])

    @cached_property
    def lacks_tailrace(self) -> bool:
        """True when planes are computed, and so must be, with the tailwater at level zero."""
        return self._declared_tailrace is None and not self.families and any(map(self._computes, self.stages))

    def resolve(self) -> list[tuple[Regime, Productivity]]:
        """By stage."""
        resolved = {stage: self._resolve(stage) for stage in dict.fromkeys(self.stages)}
        return [resolved[stage] for stage in self.stages]

    def report_missing_data(self) -> None:
        first_ids: dict[tuple[str, str, str, str], int] = {}
        for time, stage in zip(self.reading.calendar.stages, self.stages, strict=True):
            for fault in self._missing(stage):
                first_ids.setdefault(fault, time.id)
        for (file, field, message, fix), stage_id in first_ids.items():
            self.reading.problems.error(file, subject_of(self.entry), field, f"stage {stage_id} {message}", fix)

    def derives_no_productivity(self, regimes: Sequence[Regime]) -> bool:
        """`regimes` are by stage."""
        return (
            self._has_turbines
            and self.forebay is not None
            and any(
                not regime.productivity_mw_per_m3s
                and stated_productivity(self.entry, stage.choice, stage.overrides) is None
                for regime, stage in zip(regimes, self.stages, strict=True)
            )
        )

    @property
    def has_conflicting_productivities(self) -> bool:
        pairs = (
            (listed_productivity(stage.choice), stage.overrides.equivalent_productivity_mw_per_m3s)
            for stage in self.stages
        )
        return any(listed is not None and row is not None and not isclose(listed, row) for listed, row in pairs)

    def _resolve(self, stage: StageInputs) -> tuple[Regime, Productivity]:
        choice, point, computed = stage.choice, self._reference_point(stage), self._computes(stage)
        planes = stage.planes if needs_planes(choice) and not computed else ()
        stated = stated_productivity(self.entry, choice, stage.overrides)
        productivity = productivity_at(point, self.turbines, stated, stage.overrides, planes or stage.planes)
        regime = Regime(
            choice.model,
            choice.simulation_model or choice.model,
            productivity.equivalent_mw_per_m3s,
            point.volume_hm3,
            self.fit_specs.resolve(self.entry, choice.fpha_config, computed),
            self.families.at(stage.downstream_level_m) if self.families else point.tailrace,
            planes,
        )
        return regime, productivity

    def _reference_point(self, stage: StageInputs) -> ReferencePoint:
        # Energy accounting reads the plant's own curve, a long-term mean level, even where families shape the fit.
        tailrace = self._declared_tailrace or (self.families.at(stage.downstream_level_m) if self.families else None)
        if self.lacks_tailrace:
            tailrace = Curve.polynomial((0.0,))
        return ReferencePoint(self.entry, reference_volume_hm3(self.entry, stage.choice), self.forebay, tailrace)

    @cached_property
    def _declared_tailrace(self) -> Curve | None:
        return declared_tailrace(self.reading, self.entry)

    @property
    def _has_turbines(self) -> bool:
        return min(self.entry.generation.max_turbined_m3s, self.entry.generation.max_generation_mw) > NO_CAPACITY

    def _computes(self, stage: StageInputs) -> bool:
        """Where no source is named, planes are taken from the file if it has any for the plant."""
        config = stage.choice.fpha_config
        computed = config.source == "computed" if config else not self.given
        return computed and needs_planes(stage.choice) and self._has_turbines

    def _missing(self, stage: StageInputs) -> list[tuple[str, str, str, str]]:
        faults = []
        choice = stage.choice
        if self._computes(stage) and self.forebay is None:
            fix = f'Add rows for the plant, or give its planes in {PLANES} with source "precomputed".'
            faults.append((GEOMETRY, "hydro_id", "computes its planes, but the plant has no geometry.", fix))
        if needs_planes(choice) and self._has_turbines and not self._computes(stage) and not stage.planes:
            fix = 'Add planes for that stage or with an empty stage_id, or set source to "computed".'
            faults.append((PLANES, "stage_id", "takes precomputed planes, but the plant has none for it.", fix))
        if "linearized_head" in (choice.model, choice.simulation_model) and self.forebay is None:
            message = "uses linearized_head, but the plant has no geometry."
            faults.append((GEOMETRY, "hydro_id", message, "Add rows for the plant, or choose another model."))
        if choice.model != "fpha" and self._has_turbines and not self._knows_productivity(stage):
            faults.append(self._no_productivity(choice))
        return faults

    def _knows_productivity(self, stage: StageInputs) -> bool:
        if stated_productivity(self.entry, stage.choice, stage.overrides) is not None:
            return True
        has_head = self.forebay is not None and self._reference_point(stage).tailrace is not None
        return self.entry.generation.model == "fpha" and (has_head or bool(stage.planes))

    def _no_productivity(self, choice: ModelChoice) -> tuple[str, str, str, str]:
        message = f"uses {choice.model}, but the plant has no productivity for it."
        if self.reading.rules.productivity_in_production_models:
            return MODELS, "productivity_mw_per_m3s", message, f"Give it here or in {PRODUCTIVITIES}."
        return HYDROS, "generation.productivity_mw_per_m3s", message, "Add it, in MW per m³/s."
