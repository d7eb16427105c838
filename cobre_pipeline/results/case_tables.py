"""What the database keeps of the case: names, dates, topology and limits to join results on."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from importlib.metadata import version

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from pydantic import TypeAdapter

from cobre_pipeline.arrays import Ints
from cobre_pipeline.case.case import KINDS, Case
from cobre_pipeline.case.hydro.model import NOWHERE
from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.system import Registry
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.hydro.exact import Surface, surface_of
from cobre_pipeline.lp.equipment.kinds import FORMULATIONS
from cobre_pipeline.results.connection import FORMAT_VERSION

SURFACE_JSON = TypeAdapter(Surface)
_PROBLEM_TEXT = ("file", "entity", "field", "message", "fix")


def case_tables(case: Case, stop_reason: str | None, warnings: Iterable[Problem]) -> dict[str, pl.DataFrame]:
    return {
        "study": _study(case, stop_reason),
        "stages": _stages(case),
        "blocks": _blocks(case),
        **_entities(case),
        "hydro_stages": _hydro_stages(case),
        "production_functions": _production_functions(case),
        "initial_state": pl.DataFrame(
            [(*key, float(value)) for key, value in sorted(case.initial_state.items())],
            {"kind": pl.String, "entity_id": pl.Int32, "lag": pl.Int32, "value": pl.Float64},
            orient="row",
        ),
        "warnings": pl.DataFrame(
            [
                {part: getattr(problem, part) for part in _PROBLEM_TEXT}
                for problem in dict.fromkeys((*case.warnings, *warnings))
            ],
            dict.fromkeys(_PROBLEM_TEXT, pl.String),
        ),
    }


def injections_sql() -> str:
    """Power into each bus, with its source in the generation mix, from all equipment but hydro plants."""
    return "\nUNION ALL\n".join(
        f"SELECT scenario_id, stage_id, block_id, {bus_id} AS bus_id, CAST({source} AS VARCHAR) AS source, {mw} AS mw "
        f"FROM {kind.table} JOIN {kind.entity}_info USING ({kind.entity}_id)"
        for kind in FORMULATIONS.values()
        for mw, source, bus_id in kind.injections
    )


def _study(case: Case, stop_reason: str | None) -> pl.DataFrame:
    simulation = case.settings.simulation
    row = {
        "format_version": FORMAT_VERSION,
        "software_version": version("cobre-pipeline"),
        "computed_at_utc": datetime.now(UTC).replace(microsecond=0, tzinfo=None),
        "name": case.name,
        "case_format": case.generation,
        "stop_reason": stop_reason,
        "risk_averse": any(stage.risk.weight > 0 and stage.risk.alpha < 1 for stage in case.stages),
        "simulation_selection": simulation.selection,
        "simulation_model": simulation.production_model,
        "simulation_differs_in": " and ".join(_simulation_differences(case)) or None,
    }
    return pl.DataFrame([row], schema_overrides={"stop_reason": pl.String, "simulation_differs_in": pl.String})


def _simulation_differences(case: Case) -> Iterator[str]:
    """Why the simulated cost would not be that of the problem which the lower bound belongs to."""
    settings = case.settings.simulation
    graph, trained_on = case.calendar.graph, case.settings.training.sampling
    schemes = [(getattr(settings.sampling, of), getattr(trained_on, of)) for of in ("inflow", "load", "sources")]
    # The nodes of a declared graph are their external scenarios, so those are the training's own.
    as_trained = (
        ours == "in_sample" or (ours == theirs == "external" and graph.has_declared_nodes) for ours, theirs in schemes
    )
    if settings.selection != "enumerated" and not all(as_trained):
        yield "scenarios"
    if case.settings.scenarios.inflow_model == "convex":
        yield "inflow model"
    regimes = [regime for plant in case.plants for regime in plant.regimes]
    chosen = settings.production_model
    if any(regime.model != (regime.simulation_model if chosen == "case" else chosen) for regime in regimes):
        yield "production model"
    if settings.stepped_rules and any(stage.hydros.steps or stage.thermals.stepped.any() for stage in case.stages):
        yield "stepped rules"


def _stages(case: Case) -> pl.DataFrame:
    times = [stage.time for stage in case.stages]
    ids = [time.id for time in times]
    return pl.DataFrame(
        [
            pl.Series("stage_id", ids, pl.Int32),
            pl.Series("start_date", [time.start for time in times], pl.Date),
            pl.Series("end_date", [time.end for time in times], pl.Date),
            pl.Series("hours", [time.hours for time in times]),
            pl.Series("season_id", [time.season_id for time in times], pl.Int32),
            pl.Series("chronological", [time.chronological for time in times]),
            pl.Series("discount_factor", np.cumprod([1.0, *(stage.discount for stage in case.stages[:-1])])),
            pl.Series("previous_stage_id", [None, *ids[:-1]], pl.Int32),
        ]
    )


def _blocks(case: Case) -> pl.DataFrame:
    rows = [
        (time.id, block_id, name, hours, hours / time.hours, float(time.block_hours[:at].sum()), at == 0, is_last)
        for time in (stage.time for stage in case.stages)
        for at, (block_id, name, hours) in enumerate(
            zip(time.block_ids, time.block_names, time.block_hours.tolist(), strict=True)
        )
        for is_last in [at == len(time.block_ids) - 1]
    ]
    schema = {"stage_id": pl.Int32, "block_id": pl.Int32, "name": pl.String, "hours": pl.Float64}
    schema |= {"weight": pl.Float64, "start_hour": pl.Float64, "is_first": pl.Boolean, "is_last": pl.Boolean}
    return pl.DataFrame(rows, schema, orient="row")


def _ids(registry: Registry, positions: ArrayLike) -> pl.Series:
    """Null for NOWHERE."""
    ids = pl.Series([*registry.ids, None], dtype=pl.Int32)
    return ids.gather(np.asarray(positions, dtype=np.int64) % len(ids))


def _named(registry: Registry, id_column: str, **columns: object) -> pl.DataFrame:
    names = pl.Series(registry.names, dtype=pl.String)
    return pl.DataFrame({id_column: pl.Series(registry.ids, dtype=pl.Int32), "name": names, **columns})


def _entities(case: Case) -> dict[str, pl.DataFrame]:
    system, first = case.system, case.stages[0]
    buses, hydros, groups = system.buses, system.hydros, first.hydros.groups
    shares = np.zeros((len(hydros), max(1, len(buses))))
    np.add.at(shares, (groups.hydro, groups.bus), groups.share)
    plant, bus = np.nonzero(shares)
    limits = ("min_storage_hm3", "max_storage_hm3", "max_turbined_m3s", "max_generation_mw")
    return {
        "bus_info": _named(buses, "bus_id"),
        "hydro_info": _named(
            hydros,
            "hydro_id",
            bus_id=_ids(buses, shares.argmax(axis=1)),
            downstream_id=_ids(hydros, first.hydros.downstream),
            **{name: np.array([getattr(plant, name) for plant in case.plants], dtype=float) for name in limits},
        ),
        "hydro_buses": pl.DataFrame(
            {"hydro_id": _ids(hydros, plant), "bus_id": _ids(buses, bus), "share": shares[plant, bus]}
        ),
        **{f"{formulation.entity}_info": _info(case, name) for name, formulation in FORMULATIONS.items()},
        "constraint_info": _named(system.constraints, "constraint_id"),
    }


def _info(case: Case, name: str) -> pl.DataFrame:
    formulation, references, first = FORMULATIONS[name], KINDS[name].references, getattr(case.stages[0], name)
    columns = {
        column: _ids(case.system[references[array]], getattr(first, array))
        if array in references
        else getattr(first, array)
        for column, array in formulation.info.items()
    }
    return _named(case.system[name], f"{formulation.entity}_id", **columns)


def _hydro_stages(case: Case) -> pl.DataFrame:
    """Where each plant's water goes in each stage. Water meant for a plant that does not exist passes it by."""
    registry, stages = case.system.hydros, [stage.hydros for stage in case.stages]
    stage_at, plant = np.indices((len(stages), len(registry))).reshape(2, -1)
    downstream, absent = (
        np.array([hydros.downstream for hydros in stages]),
        np.array([hydros.absent for hydros in stages]),
    )

    def existing(positions: Ints) -> pl.Series:
        while (passing := (positions != NOWHERE) & absent[stage_at, positions]).any():
            positions = np.where(passing, downstream[stage_at, positions], positions)
        return _ids(registry, positions)

    useful_hm3 = np.array([each.max_storage_hm3 - each.min_storage_hm3 for each in case.plants], dtype=float)
    full_mwh = useful_hm3 * case.energy.integrated_accumulated_mw_per_m3s / HM3_PER_M3S_HOUR
    models = [each.regime(at).model for at in range(len(stages)) for each in case.plants]
    return pl.DataFrame(
        {
            "stage_id": pl.Series([stage.time.id for stage in case.stages], dtype=pl.Int32).gather(stage_at),
            "hydro_id": _ids(registry, plant),
            "in_service": ~absent.ravel(),
            "training_model": pl.Series(models, dtype=pl.String),
            "max_stored_energy_mwh": (full_mwh * ~absent).ravel(),
            "inflow_to_id": existing(plant),
            "outflow_to_id": existing(downstream.ravel()),
            "diversion_to_id": existing(np.concatenate([hydros.diverts_to for hydros in stages])),
            "travel_hours": np.concatenate([hydros.travel_hours for hydros in stages]),
            "withdrawal_m3s": np.concatenate([hydros.withdrawal_m3s for hydros in stages]),
        }
    )


def _production_functions(case: Case) -> pl.DataFrame:
    """Each distinct exact function with its fitting window, so that it can be drawn without the case."""
    rows = []
    for plant in case.plants:
        for index, regime in enumerate(plant.regimes):
            positions = [at for at, chosen in enumerate(plant.stage_regime) if chosen == index]
            if positions and plant.has_turbines:
                surface, fit = surface_of(plant, positions[0]), regime.fit
                window = fit.min_storage_hm3, fit.max_storage_hm3, fit.max_turbined_m3s, fit.max_lateral_m3s
                curves = SURFACE_JSON.dump_json(surface).decode() if surface else None
                rows.append((plant.id, [plant.stage_ids[at] for at in positions], *map(float, window), curves))
    limits = dict.fromkeys(("min_storage_hm3", "max_storage_hm3", "max_turbined_m3s", "max_lateral_m3s"), pl.Float64())
    schema = {"hydro_id": pl.Int32(), "stage_ids": pl.List(pl.Int32), **limits, "curves": pl.String()}
    return pl.DataFrame(rows, schema, orient="row")
