"""The physics of a dispatch's plants."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.dispatch.checks import Finding
from cobre_pipeline.case.dispatch.schema import Unit
from cobre_pipeline.case.hydro.curves import Curve
from cobre_pipeline.case.hydro.model import NOWHERE
from cobre_pipeline.case.hydro.plant import EnergyFactors, FitSpec, Plant, Regime
from cobre_pipeline.case.hydro.production.efficiency import Turbines

_GRID_POINTS = 41


def plant_of(unit: Unit, hydro_id: int, zeta: float, periods: int) -> Plant:
    """The format has no limit on power, so `max_generation_mw` is only the most that was found on a grid."""
    middle, forebay, tailrace, turbines = (unit.Vmin + unit.Vmax) / 2, None, None, Turbines()
    if unit.is_linear:
        productivity = (unit.p or 0.0) * (zeta if unit.mode == "constant" else 1.0)
        most_mw = productivity * unit.Qmax
    else:
        forebay, tailrace = Curve.polynomial(unit.a or ()), Curve.polynomial(unit.b or ()).never_falling()
        turbines = Turbines((unit.pe or 0.0,), gravity_mw_per_m3s_per_m=zeta)
        if unit.mode == "exact":
            turbines = Turbines(unit.rho or (), loss_m=unit.losses or (), gravity_mw_per_m3s_per_m=zeta)
        storage, flow = _grid(unit)
        most_mw = float((turbines.power(forebay(storage) - tailrace(flow), flow).mw_per_m3s * flow).max())
        productivity = float(turbines.power(forebay(middle) - tailrace(unit.Qmax), unit.Qmax).mw_per_m3s)
    window = FitSpec(unit.Vmin, unit.Vmax, unit.Qmax, unit.Qmax)
    regime = Regime("constant_productivity", "constant_productivity", productivity, middle, window, tailrace)
    limits = unit.Vmin, unit.Vmax, unit.Qmax, most_mw
    return Plant(hydro_id, *limits, tuple(range(1, periods + 1)), (regime,), (0,) * periods, forebay, None, turbines)


def curve_warnings(name: str, unit: Unit, plant: Plant) -> Iterator[Finding]:
    """Curves that are out of their valid range within the plant's productivity limits."""
    tailrace = plant.regimes[0].tailrace
    if plant.forebay is None or tailrace is None:
        return
    (storage, flow), entity = _grid(unit), f"hydro {name}"
    if (tailrace(flow) > polyval(flow, unit.b or ()) + 1e-6).any():
        message = "the tailwater falls as the flow rises, even below Qmax; it is held at its highest level so far."
        yield entity, "b", message, "Check the coefficients: the constant term comes first."
    power = plant.turbines.power(plant.forebay(storage) - tailrace(flow), flow)
    if unit.Qmax and not plant.has_turbines:
        yield (
            entity,
            "mode",
            "the plant generates nothing: its head or efficiency is never above 0.",
            "Check its curves.",
        )
    elif (best := float(power.efficiency.max())) > 1:
        yield entity, "rho", f"the efficiency reaches {best:.3g} within the plant's limits.", "Check the coefficients."


def energy_factors(plants: Sequence[Plant], downstream: Ints, periods: int) -> EnergyFactors:
    productivity = np.array([plant.regimes[0].productivity_mw_per_m3s for plant in plants])
    accumulated, below = productivity.copy(), downstream
    while (below != NOWHERE).any():
        accumulated += np.where(below == NOWHERE, 0.0, productivity[below])
        below = np.where(below == NOWHERE, NOWHERE, downstream[below])
    volume = [plant.regimes[0].reference_volume_hm3 for plant in plants]
    flow = [plant.max_turbined_m3s for plant in plants]
    factors = productivity, accumulated, productivity, accumulated, np.zeros(len(productivity)), volume, flow
    return EnergyFactors(*(np.tile(values, (periods, 1)) for values in factors))


def _grid(unit: Unit) -> tuple[Floats, Floats]:
    return np.linspace(unit.Vmin, unit.Vmax, _GRID_POINTS)[:, None], np.linspace(0.0, unit.Qmax, _GRID_POINTS)
