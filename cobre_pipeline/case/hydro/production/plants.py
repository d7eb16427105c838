"""The physics of every plant, and the factors that turn its water into energy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cobre_pipeline.case.hydro.plant import EnergyFactors, Plant, Regime
from cobre_pipeline.case.hydro.production.choices import Choices, needs_planes, read_choices, reference_volume_hm3
from cobre_pipeline.case.hydro.production.common import HYDROS, MODELS, PRODUCTIVITIES, subject_of, warn_about
from cobre_pipeline.case.hydro.production.fit_specs import FitSpecs
from cobre_pipeline.case.hydro.production.given_planes import (
    PlanesByStage,
    read_given_planes,
    warn_about_given_planes,
)
from cobre_pipeline.case.hydro.production.productivity import Overrides, energy_factors, read_overrides
from cobre_pipeline.case.hydro.production.regimes import PlantRegimes, StageInputs
from cobre_pipeline.case.hydro.production.reservoirs import Reservoir, evaporation_by_stage, read_reservoirs
from cobre_pipeline.case.hydro.production.schema import ModelChoice
from cobre_pipeline.case.hydro.production.tailraces import read_families, tailrace_flow
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.resolving.reading import Reading


@dataclass(frozen=True)
class _Inputs:
    reading: Reading
    entries: Mapping[int | None, HydroEntry]
    reservoirs: Mapping[int, Reservoir]
    choices: Choices
    given: Mapping[int, PlanesByStage] | None
    overrides: Mapping[tuple[int, int | None], Overrides] | None

    def choices_of(self, entry: HydroEntry) -> Sequence[ModelChoice]:
        stand_in = (ModelChoice(model="constant_productivity"),) * len(self.reading.calendar.stages)
        return self.choices.by_hydro.get(entry.id, stand_in)

    def given_of(self, entry: HydroEntry) -> PlanesByStage:
        return (self.given or {}).get(entry.id, {})

    def are_sound(self, entry: HydroEntry) -> bool:
        """False when a file that the plant reads was refused: what then seems missing may be in it."""
        tables_read = self.given is not None and self.overrides is not None
        return tables_read and entry.id in self.choices.by_hydro and not self.reservoirs[entry.id].broken

    def stages_of(self, entry: HydroEntry, backwater: bool) -> list[StageInputs]:
        given, overrides = self.given_of(entry), self.overrides or {}
        usual = overrides.get((entry.id, None), Overrides())
        levels = self._levels_m(self.entries.get(entry.downstream_id) if backwater else None)
        return [
            StageInputs(
                choice, overrides.get((entry.id, stage.id), usual), given.get(stage.id, given.get(None, ())), level
            )
            for stage, choice, level in zip(self.reading.calendar.stages, self.choices_of(entry), levels, strict=True)
        ]

    def _levels_m(self, entry: HydroEntry | None) -> Sequence[float | None]:
        forebay = self.reservoirs[entry.id].forebay if entry else None
        if entry is None or forebay is None:
            return [None] * len(self.reading.calendar.stages)
        return list(map(float, forebay([reference_volume_hm3(entry, choice) for choice in self.choices_of(entry)])))


def read_plants(reading: Reading, entries: Sequence[HydroEntry]) -> tuple[tuple[Plant, ...], EnergyFactors]:
    """`entries` are sorted by id. Faults go to `reading.problems`; the result is usable only if there are none."""
    inputs = _Inputs(
        reading,
        {entry.id: entry for entry in entries},
        read_reservoirs(reading, entries),
        read_choices(reading, entries),
        read_given_planes(reading),
        read_overrides(reading),
    )
    families, fit_specs = read_families(reading, entries), FitSpecs(reading, inputs.choices.reduction)
    sources, plants, productivities, headless = [], [], [], list[HydroEntry]()
    for entry in entries:
        reservoir, stages = inputs.reservoirs[entry.id], inputs.stages_of(entry, backwater=entry.id in families)
        source = PlantRegimes(
            reading, fit_specs, entry, reservoir.forebay, families.get(entry.id), inputs.given_of(entry), stages
        )
        regimes, by_stage = zip(*source.resolve(), strict=True)
        plants.append(_plant(source, reservoir, regimes))
        productivities.append(by_stage)
        if inputs.are_sound(entry):
            source.report_missing_data()
            _refuse_no_head(reading, entry, plants[-1])
            headless += [entry] if source.derives_no_productivity(regimes) else []
            sources.append(source)
    _warn(reading, sources)
    message = "no head is left at the reference volume and full flow, so the plant's productivity is zero."
    warn_about(reading, HYDROS, headless, "tailrace", message, "Check the tailrace, the losses and the levels.")
    sound = [(entry, plant) for entry, plant in zip(entries, plants, strict=True) if inputs.are_sound(entry)]
    warn_about_given_planes(reading, sound, inputs.given or {})
    return tuple(plants), energy_factors(entries, productivities, len(reading.calendar.stages))


def _plant(source: PlantRegimes, reservoir: Reservoir, regimes: Sequence[Regime]) -> Plant:
    reading, entry = source.reading, source.entry
    positions: dict[Regime, int] = {}
    stage_regime = tuple(positions.setdefault(regime, len(positions)) for regime in regimes)
    return Plant(
        entry.id,
        entry.reservoir.min_storage_hm3,
        entry.reservoir.max_storage_hm3,
        entry.generation.max_turbined_m3s,
        entry.generation.max_generation_mw,
        tuple(stage.id for stage in reading.calendar.stages),
        tuple(positions),
        stage_regime,
        reservoir.forebay,
        reservoir.area,
        source.turbines,
        tailrace_flow(reading, entry),
        *evaporation_by_stage(reading, entry, reservoir),
    )


def _refuse_no_head(reading: Reading, entry: HydroEntry, plant: Plant) -> None:
    for regime in plant.regimes:
        computed = "fpha" in (regime.model, regime.simulation_model) and not regime.given_planes
        if computed and plant.has_turbines and plant.forebay and regime.tailrace:
            forebay, tailrace = float(plant.forebay(plant.max_storage_hm3)), float(regime.tailrace(0.0))
            if plant.turbines.power(forebay - tailrace, 0.0).net_head_m <= 0:
                message = (
                    f"no head is left after losses between the full reservoir, at {forebay:g} m, and {tailrace:g} m."
                )
                fix = "Give the forebay and tailrace levels in metres above the same datum."
                reading.problems.error(HYDROS, subject_of(entry), "tailrace", message, fix)
                return


def _warn(reading: Reading, sources: Sequence[PlantRegimes]) -> None:
    hydros = [source.entry for source in sources if source.lacks_tailrace]
    message = "planes are computed without a tailrace, so the whole forebay level counts as head."
    warn_about(reading, HYDROS, hydros, "tailrace", message, "Add a tailrace, unless heights are above the tailwater.")
    hydros = [source.entry for source in sources if source.has_conflicting_productivities]
    message = f"it differs from the productivity in {MODELS}, and is the one used."
    field = "equivalent_productivity_mw_per_m3s"
    warn_about(reading, PRODUCTIVITIES, hydros, field, message, "Give each stage's productivity in one file only.")
    hydros = [
        source.entry
        for source in sources
        if any(stage.choice.fpha_config and not needs_planes(stage.choice) for stage in source.stages)
    ]
    message = "its stages do not use fpha; it applies only if a simulation asks for fpha everywhere."
    warn_about(reading, MODELS, hydros, "fpha_config", message, 'Remove it, or set model to "fpha".')
