"""constraints/generic_parameters.json: the numbers that expressions read as @name."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.constraints.expressions.linear import Linear, Reduced, Reducer
from cobre_pipeline.case.constraints.expressions.names import define, reporting
from cobre_pipeline.case.constraints.expressions.syntax import Call, ExpressionError
from cobre_pipeline.case.constraints.expressions.values import Grid, Reads
from cobre_pipeline.case.constraints.schema import ComputedSpec, ParameterEntry
from cobre_pipeline.case.files.messages import Faults
from cobre_pipeline.case.hydro.plant import EnergyFactors, Plant
from cobre_pipeline.case.problems import Subject, some
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR

FILE = "constraints/generic_parameters.json"
_PAYLOAD_OF_KIND = {
    "constant": "value",
    "per_stage": "values",
    "seasonal": "values",
    "per_stage_block": "block_values",
    "computed": "computed_spec",
    "expression": "expression",
}
_Key = TypeVar("_Key")


def read_parameters(
    reading: Reading, plants: Sequence[Plant], energy: EnergyFactors
) -> dict[str, Reduced | None] | None:
    """Each parameter by name, None if it is broken; None altogether if even the names are unknown."""
    entries = reading.files.entities(FILE, "scalar_parameters", ParameterEntry, "parameter")
    if not entries.complete:
        return None
    names: dict[str, Reduced | None] = dict.fromkeys(entries.broken_names)
    formulas = {}
    tables = _Tables(reading, plants, energy)
    with Faults(reading.problems, FILE) as faults:
        for entry in sorted(entries.valid, key=lambda entry: entry.id):
            label = f"parameter {entry.id} ({entry.name})"
            if entry.name in names:
                faults.add(label, "name", "another parameter has this name.", "Rename one of them.")
            names[entry.name] = None
            with reporting(faults, label, _PAYLOAD_OF_KIND[entry.kind]):
                _check_payload(entry)
                if entry.expression is None:
                    names[entry.name] = tables.parameter(entry)
                else:
                    formulas[entry.name] = entry.expression
        names = define(formulas, names, Reducer(_refuse_call), faults, "parameter")
    _warn_of_other_stages(reading, entries.valid)
    return names


def _check_payload(entry: ParameterEntry) -> None:
    wanted = _PAYLOAD_OF_KIND[entry.kind]
    given = sorted({field for field in _PAYLOAD_OF_KIND.values() if getattr(entry, field) is not None})
    if given != [wanted]:
        message = f"a {entry.kind} parameter takes {wanted} alone, but this one has {' and '.join(given) or 'nothing'}."
        raise ExpressionError(message, "Correct the kind or the fields.")


def _refuse_call(call: Call, _: Reads) -> Linear:
    fix = "Move it to the expressions of generic_constraints.json."
    raise ExpressionError(f"a parameter cannot read {call.name[:40]}(), only numbers and other parameters.", fix)


def _warn_of_other_stages(reading: Reading, entries: Sequence[ParameterEntry]) -> None:
    stage_ids = {stage.id for stage in reading.calendar.stages}
    cells = {(stage.id, block_id) for stage in reading.calendar.stages for block_id in stage.block_ids}
    names = sorted(
        f"@{entry.name}"
        for entry in entries
        if (entry.kind == "per_stage" and any(stage_id not in stage_ids for stage_id, _ in entry.values or ()))
        or any(triple[:2] not in cells for triple in entry.block_values or ())
    )
    if names:
        message = f"values for stages or blocks that are not in the study are not used: {some(names)}."
        reading.problems.warn(FILE, "", "", message, "Remove them, unless the study was shortened on purpose.")


@dataclass(frozen=True)
class _Tables:
    reading: Reading
    plants: Sequence[Plant]
    energy: EnergyFactors

    def parameter(self, entry: ParameterEntry) -> Reduced:
        """A missing value is a fault only at a stage where a constraint reads the parameter."""
        stages = self.reading.calendar.stages
        if entry.block_values is None:
            grid: Grid = self._by_stage(entry)[:, None]
            missing = np.isnan(grid[:, 0])
        else:
            given = _without_repeats(((stage, block), value) for stage, block, value in entry.block_values)
            grid = np.zeros((len(stages), max(len(stage.block_ids) for stage in stages)))
            for row, stage in zip(grid, stages, strict=True):
                row[: len(stage.block_ids)] = [given.get((stage.id, block), np.nan) for block in stage.block_ids]
            missing = np.isnan(grid.sum(axis=1))
        source = f" (the {spec.tag} of hydro {spec.hydro_id})" if (spec := entry.computed_spec) else ""
        gaps = {f"@{entry.name}{source} lacks a value": missing} if missing.any() else {}
        return Reduced(Linear(constant=grid), Reads(entry.block_values is not None, gaps))

    def _by_stage(self, entry: ParameterEntry) -> Floats:
        stages = self.reading.calendar.stages
        if entry.computed_spec is not None:
            return self._computed(entry.computed_spec)
        if entry.values is None:
            return np.full(len(stages), entry.value, dtype=np.float64)
        given: dict[int | None, float] = _without_repeats(entry.values)
        keys = (stage.season_id if entry.kind == "seasonal" else stage.id for stage in stages)
        return np.array([given.get(key, np.nan) for key in keys])

    def _computed(self, spec: ComputedSpec) -> Floats:
        hydro = self.reading.system.hydros.position.get(spec.hydro_id)
        if hydro is None:
            message = f"there is no hydro with id {spec.hydro_id}."
            raise ExpressionError(message, "Correct the id.", Subject("hydro", spec.hydro_id))
        plant, energy = self.plants[hydro], self.energy
        if spec.tag in ("min_storage", "max_storage"):
            storage_hm3 = plant.min_storage_hm3 if spec.tag == "min_storage" else plant.max_storage_hm3
            return np.full(len(self.reading.calendar.stages), storage_hm3, dtype=np.float64)
        quantity, in_mwh, _ = spec.tag.partition("_mwh")
        by_stage = {
            "equivalent_productivity": energy.equivalent_mw_per_m3s,
            "accumulated_productivity": energy.accumulated_mw_per_m3s,
            "integrated_equivalent_productivity": energy.integrated_equivalent_mw_per_m3s,
            "integrated_accumulated_productivity": energy.integrated_accumulated_mw_per_m3s,
            "max_stored_energy": energy.integrated_accumulated_mw_per_m3s,
            "specific_productivity": energy.specific_mw_per_m3s_per_m,
            "reference_volume": energy.reference_volume_hm3,
            "reference_turbine": energy.reference_flow_m3s,
        }[quantity][:, hydro]
        if quantity == "max_stored_energy":
            by_stage = by_stage * (plant.max_storage_hm3 - plant.min_storage_hm3)
        return by_stage / HM3_PER_M3S_HOUR if in_mwh else by_stage


def _without_repeats(pairs: Iterable[tuple[_Key, float]]) -> dict[_Key, float]:
    listed = list(pairs)
    for key, count in Counter(key for key, _ in listed).items():
        if count > 1:
            raise ExpressionError(f"there are {count} values for {key}.", "Keep one of them.")
    return dict(listed)
