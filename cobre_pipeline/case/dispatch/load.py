"""Read a dispatch file into a Case."""

from pathlib import Path
from typing import Any

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import KINDS, Case
from cobre_pipeline.case.conditions.state import STORAGE, StateKey
from cobre_pipeline.case.dispatch.checks import errors_in, other_program, unused_in, warnings_in
from cobre_pipeline.case.dispatch.plants import curve_warnings, energy_factors, plant_of
from cobre_pipeline.case.dispatch.schema import DEFAULT_BAR, Bar, DispatchFile
from cobre_pipeline.case.dispatch.stages import dispatch_stages
from cobre_pipeline.case.files.documents.validation import validate
from cobre_pipeline.case.files.documents.yaml_file import load_yaml
from cobre_pipeline.case.hydro.model import NOWHERE
from cobre_pipeline.case.problems import Problem, Problems
from cobre_pipeline.case.settings.model import ScenarioSettings, Settings, SimulationSettings, TrainingSettings
from cobre_pipeline.case.system import Registry, System
from cobre_pipeline.case.time.calendar import Calendar
from cobre_pipeline.case.uncertainty.model import InflowInputs, LoadInputs, SourceInputs, UncertaintyInputs
from cobre_pipeline.case.uncertainty.observations import RecentInflows, Windows

_OTHER_SECTIONS = ("thermal", "renewable", "storage", "lines")


def load_dispatch(path: str | Path) -> Case:
    """Plants and bars get ids from 0 in the order of the file, and periods from 1. Raises `CaseError`."""
    path = Path(path)
    file = _read(path)
    meta, hydro, periods = file.meta, file.hydro, file.meta.horizon
    bars = file.bars.units if file.bars else {DEFAULT_BAR: Bar(demand=meta.demand or (), Cdef=meta.Cdef or 0.0)}
    names, units = tuple(hydro.units), tuple(hydro.units.values())
    below = {up: at for at, unit in enumerate(units) if unit.compute_total_inflow for up in unit.upstreams or ()}
    downstream = np.array([below.get(name, NOWHERE) for name in names])
    bus = np.array([list(bars).index(unit.bar) for unit in units])
    stages = dispatch_stages(units, list(bars.values()), bus, downstream, periods, hydro.hours)
    plants = tuple(plant_of(unit, at, hydro.zeta, periods) for at, unit in enumerate(units))
    warnings = [
        *warnings_in(file),
        *(found for hydro in zip(names, units, plants, strict=True) for found in curve_warnings(*hydro)),
    ]
    inflow_m3s, load_mw = np.array([unit.afluencia for unit in units]), np.array([bar.demand for bar in bars.values()])
    return Case(
        name=meta.name or path.stem,
        generation="dispatch",
        settings=Settings(
            ScenarioSettings((1,) * periods, tuple("saa" for _ in range(periods)), negative_inflows="none"),
            TrainingSettings(1, (), enabled=False),
            SimulationSettings(True, 1, "enumerated", production_model="exact"),
            "optimized",
        ),
        calendar=Calendar(tuple(stage.time for stage in stages)),
        system=System(
            {
                **{name: Registry(kind.noun) for name, kind in KINDS.items()},
                "buses": Registry("bar", tuple(range(len(bars))), tuple(bars)),
                "hydros": Registry("hydro", tuple(range(len(names))), names),
                "constraints": Registry("constraint"),
            }
        ),
        stages=stages,
        plants=plants,
        energy=energy_factors(plants, downstream, periods),
        uncertainty=_certain(inflow_m3s.T, load_mw.T),
        initial_state={StateKey(STORAGE, at): unit.Vini for at, unit in enumerate(units)},
        warnings=tuple(Problem(path.name, *found) for found in warnings),
        unused_settings=tuple(sorted(unused_in(file))),
    )


def _read(path: Path) -> DispatchFile:
    problems = Problems()
    if not path.is_file():
        message = "this is a directory." if path.is_dir() else "there is no such file."
        problems.error(str(path), "", "", message, "Give the YAML file of a dispatch.")
    problems.raise_errors()
    data: Any = load_yaml(path, problems)
    problems.raise_errors()
    if finding := other_program(data):
        problems.error(path.name, *finding)
    problems.raise_errors()
    for section in _OTHER_SECTIONS if isinstance(data, dict) else ():
        if data.pop(section, None) not in (None, {}, {"units": None}, {"units": {}}):
            fix = "Remove it, or write the system as a case directory, which can hold this equipment."
            problems.error(
                path.name, "", section, "this section is not supported: a dispatch has only hydro plants.", fix
            )
    file = validate(data, DispatchFile, problems, path.name)
    for found in errors_in(file) if file else ():
        problems.error(path.name, *found)
    problems.raise_errors()
    assert file is not None
    return file


def _certain(inflow_m3s: Floats, load_mw: Floats) -> UncertaintyInputs:
    """Both are [period, entity]."""
    nobody, no_days = np.zeros(0, dtype=np.int64), np.zeros(0, dtype="datetime64[D]")
    no_history, no_sources = Windows(nobody, no_days, no_days, np.zeros(0)), np.zeros((len(load_mw), 0))
    recent = RecentInflows(no_history, np.zeros((inflow_m3s.shape[1], 0)))
    return UncertaintyInputs(
        InflowInputs(inflow_m3s, np.zeros_like(inflow_m3s), no_history, recent),
        LoadInputs(load_mw, np.zeros_like(load_mw), np.zeros(load_mw.shape, dtype=np.bool_)),
        SourceInputs(no_sources, no_sources),
        no_sources > 0,
        nobody,
    )
