"""What a dispatch file can get wrong beyond the types of its values."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from cobre_pipeline.case.dispatch.schema import DEFAULT_BAR, FIELDS_OF_MODE, DispatchFile, Unit
from cobre_pipeline.case.files.messages import did_you_mean
from cobre_pipeline.case.hydro.production.efficiency import HILL_CHART_TERMS

Finding = tuple[str, str, str, str]  # entity, field, message and fix

_LOW_HEAD_M = 10.0  # few plants have less head, and few have more MW per m³/s
_MEANINGS = {
    "p": "the productivity: MW per m³/s in simplified mode, efficiency times head (m) in constant mode",
    "pe": "the efficiency, such as 0.9",
    "a": "the forebay level as a polynomial in storage, constant term first",
    "b": "the tailwater level as a polynomial in outflow, constant term first",
    "losses": "the head loss as a polynomial in turbined flow, or [0] for none",
    "rho": "the six coefficients of the hill chart",
}


def other_program(data: Any) -> Finding | None:
    """A NaivePyDECOMP file has the same sections, but counts water in hm³ a period and generates p × Q."""
    hydro = data.get("hydro") if isinstance(data, dict) else None
    units = hydro.get("units") if isinstance(hydro, dict) and "zeta_vol" not in hydro else None
    if not units or not isinstance(units, dict) or not all(isinstance(unit, dict) for unit in units.values()):
        return None
    if any("p" not in unit or unit.keys() & {"mode", "Vmeta"} for unit in units.values()):
        return None
    message = (
        "with no Vmeta, mode or zeta_vol this seems to be a NaivePyDECOMP file, whose flows and p have other units."
    )
    fix = (
        "To solve it as that program does, set hydro.zeta_vol to 1, and give each plant mode: simplified and a Vmeta "
        "equal to its Vmin. If it is a NaivePyDESSEM file, give each plant its Vmeta."
    )
    return "", "hydro", message, fix


def errors_in(file: DispatchFile) -> Iterator[Finding]:
    yield from _demand_errors(file)
    bars = file.bars.units if file.bars else (DEFAULT_BAR,)
    for name, unit in file.hydro.units.items():
        faults = [*_length(unit.afluencia, "afluencia", file.meta.horizon), *_limits(unit), *_production(unit)]
        if unit.bar not in bars:
            fix = did_you_mean(unit.bar, bars, "Name a bar of the bars section.")
            faults.append(
                ("bar", f"there is no bar {unit.bar}.", fix if file.bars else "Add a bars section, or remove the key.")
            )
        yield from ((f"hydro {name}", *fault) for fault in faults)
    yield from _cascade_errors(file.hydro.units)


def warnings_in(file: DispatchFile) -> Iterator[Finding]:
    meta, hours = file.meta, file.hydro.hours
    if meta.delta_t and not math.isclose(meta.delta_t, hours, rel_tol=1e-6):
        message = f"it is {meta.delta_t:g} h, but zeta_vol alone sets the length of a period, and makes it {hours:g} h."
        yield "meta", "delta_t", message, f"For {meta.delta_t:g} h, set hydro.zeta_vol to {0.0036 * meta.delta_t:g}."
    for name, unit in file.hydro.units.items():
        if "mode" not in unit.model_fields_set and unit.p and unit.p < _LOW_HEAD_M:
            rate = unit.p * file.hydro.zeta
            message = f"with no mode, p is efficiency times head, so {unit.p:g} gives only {rate:.3g} MW per m³/s."
            fix = "If p is in MW per m³/s, add mode: simplified; a NaivePyDECOMP file also needs hydro.zeta_vol: 1."
            yield f"hydro {name}", "p", message, fix
    if file.bars:
        for field in ("demand", "Cdef"):
            if getattr(meta, field) is not None:
                yield "meta", field, "it is not used, because each bar has its own.", "Remove it."
        served = {unit.bar for unit in file.hydro.units.values()}
        for name, bar in file.bars.units.items():
            if name not in served and any(bar.demand):
                yield (
                    f"bar {name}",
                    "demand",
                    "no plant is on this bar, so all of it is deficit.",
                    "Check the plants' bar.",
                )


def unused_in(file: DispatchFile) -> Iterator[str]:
    """Keys that cannot change a hydro dispatch."""
    yield from (f"meta.{key}" for key in {"Solver", "Solver_Options", "p_base", "c_pmax"} & file.meta.model_fields_set)
    for name, bar in file.bars.units.items() if file.bars else ():
        yield from (f"bars.{name}.{key}" for key in {"slack", "c_pmax"} & bar.model_fields_set)
    for name, unit in file.hydro.units.items():
        if others := [key for key in _MEANINGS if getattr(unit, key) and key not in FIELDS_OF_MODE[unit.mode]]:
            yield f"hydro.{name}: {', '.join(others)} (in {unit.mode} mode)"


def _demand_errors(file: DispatchFile) -> Iterator[Finding]:
    meta = file.meta
    if file.bars:
        for name, bar in file.bars.units.items():
            yield from ((f"bar {name}", *fault) for fault in _length(bar.demand, "demand", meta.horizon))
        return
    for field, meaning in (("demand", "the load of each period in MW"), ("Cdef", "the cost of one MW of deficit")):
        if getattr(meta, field) is None:
            yield "meta", field, "it is missing, and there is no bars section.", f"Give {meaning}."
    if meta.demand is not None:
        yield from (("meta", *fault) for fault in _length(meta.demand, "demand", meta.horizon))


def _length(series: Sequence[float], field: str, horizon: int) -> Iterator[tuple[str, str, str]]:
    if len(series) != horizon:
        yield field, f"it has {len(series)} values, and the horizon is {horizon}.", "Give one for each period."


def _limits(unit: Unit) -> Iterator[tuple[str, str, str]]:
    for low, high in (("Qmin", "Qmax"), ("Vmin", "Vini"), ("Vini", "Vmax"), ("Vmeta", "Vmax")):
        if getattr(unit, low) > getattr(unit, high):
            message = f"{low}, {getattr(unit, low):g}, is above {high}, {getattr(unit, high):g}."
            yield low, message, "Correct one of the two."


def _production(unit: Unit) -> Iterator[tuple[str, str, str]]:
    mode = f"{unit.mode} mode" + ("" if "mode" in unit.model_fields_set else " (the default)")
    for field in FIELDS_OF_MODE[unit.mode]:
        if getattr(unit, field) in (None, ()):
            yield field, f"it is missing, and {mode} needs it.", f"Give {_MEANINGS[field]}."
    if unit.mode == "exact" and unit.rho and len(unit.rho) != HILL_CHART_TERMS:
        yield "rho", f"it has {len(unit.rho)} coefficients.", "Give six: the terms in 1, Q, h, Q·h, Q² and h²."
    if unit.mode == "specific" and unit.pe and unit.pe > 1:
        yield "pe", f"it is {unit.pe:g}, and an efficiency is at most 1.", "Give a share, not a percentage."


def _cascade_errors(units: dict[str, Unit]) -> Iterator[Finding]:
    receivers: dict[str, list[str]] = defaultdict(list)
    for name, unit in units.items():
        for upstream, count in Counter(unit.upstreams or ()).items():
            if upstream not in units:
                fix = did_you_mean(upstream, units, "Name a plant of hydro.units.")
                yield f"hydro {name}", "upstreams", f"there is no plant {upstream}.", fix
            elif count > 1:
                yield f"hydro {name}", "upstreams", f"{upstream} is listed more than once.", "List it once."
            if upstream in units and unit.compute_total_inflow:
                receivers[upstream].append(name)
    for upstream, below in receivers.items():
        if len(below) > 1:
            message = f"it is in the upstreams of {' and '.join(below)}, so its water would count more than once."
            yield f"hydro {upstream}", "upstreams", message, "List it only at the plant directly below it."
    try:
        TopologicalSorter({name: unit.upstreams or () for name, unit in units.items()}).prepare()
    except CycleError as error:
        loop = error.args[1]
        yield (
            f"hydro {loop[0]}",
            "upstreams",
            f"the water runs in a loop: {' → '.join(loop)}.",
            "Remove one of these links.",
        )
