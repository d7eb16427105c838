"""The periods of a dispatch, each a stage of one block."""

from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.case import EQUIPMENT, Stage
from cobre_pipeline.case.dispatch.schema import Bar, Unit
from cobre_pipeline.case.equipment.buses import Buses
from cobre_pipeline.case.equipment.commitments import Commitments
from cobre_pipeline.case.hydro.model import NOWHERE, HydroPenalties, Hydros, UnitGroups
from cobre_pipeline.case.settings.model import Risk
from cobre_pipeline.case.time.calendar import StageTime

SPILL_COST_PER_M3S_PERIOD = 0.3  # fixed by the format

_FIRST_DAY = date(2000, 1, 1)  # the format has no dates, so each period is given a day


def dispatch_stages(
    units: Sequence[Unit], bars: Sequence[Bar], bus: Ints, downstream: Ints, periods: int, hours: float
) -> tuple[Stage, ...]:
    """The format's costs are per period, and a stage's are per hour."""
    shape = (len(bars), 1)
    deficit_cost = np.array([[bar.Cdef / hours] for bar in bars])
    buses = Buses(np.ones(shape), np.full((*shape, 1), np.inf), deficit_cost, np.full(len(bars), np.inf))
    hydros = _hydros(units, bus, downstream, hours)
    last = replace(hydros, min_storage_hm3=np.array([max(unit.Vmin, unit.Vmeta) for unit in units]))
    equipment: dict[str, Any] = {name: kind.none() for name, kind in EQUIPMENT.items()}
    equipment |= {"buses": buses, "commitments": Commitments.none()}
    return tuple(
        Stage(_time(period, hours), 1.0, Risk(), hydros=last if period == periods else hydros, **equipment)
        for period in range(1, periods + 1)
    )


def _time(period: int, hours: float) -> StageTime:
    start, end = (_FIRST_DAY + timedelta(days) for days in (period - 1, period))
    return StageTime(period, start, end, None, (0,), ("period",), np.array([hours]), chronological=False)


def _hydros(units: Sequence[Unit], bus: Ints, downstream: Ints, hours: float) -> Hydros:
    """Every limit is hard, which an infinite penalty says."""

    def given(name: str) -> Floats:
        return np.array([getattr(unit, name) for unit in units])

    zero, never = np.zeros(len(units)), np.zeros(len(units), dtype=np.bool_)
    nothing, no_limit = zero[:, None], zero[:, None] + np.inf
    least, most = given("Qmin")[:, None], given("Qmax")[:, None]
    hard = HydroPenalties(**{penalty.name: zero + np.inf for penalty in fields(HydroPenalties)})
    return Hydros(
        downstream=downstream,
        diverts_to=np.full(len(units), NOWHERE),
        absent=never,
        filling=never,
        min_storage_hm3=given("Vmin"),
        max_storage_hm3=given("Vmax"),
        soft_min_storage_hm3=zero,
        withdrawal_m3s=zero,
        min_outflow_m3s=nothing,
        max_outflow_m3s=no_limit,
        min_spillage_m3s=nothing,
        max_spillage_m3s=no_limit,
        min_diversion_m3s=nothing,
        max_diversion_m3s=nothing,
        min_turbined_m3s=least,
        max_turbined_m3s=most,
        min_generation_mw=nothing,
        max_generation_mw=no_limit,
        groups=UnitGroups(np.arange(len(units)), bus, zero + 1.0, least, most, nothing, no_limit),
        penalties=replace(hard, spillage=zero + SPILL_COST_PER_M3S_PERIOD / hours, diversion=zero, turbined=zero),
        inflow_slack="none",
        travel_hours=zero,
        hours_ahead=np.zeros(0),
    )
