"""Water in transit arrives in the right hours."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.support.cases import CaseBuilder
from tests.support.simulate import simulated


def river(hours, travel_hours, releases_m3s, past=(("2024-12-01", "2025-01-01", 0),)):
    """A reservoir that spills as told, by stage and block, above a plant that stores nothing."""
    case = CaseBuilder(stages=len(releases_m3s), hours=hours, block_mode="chronological")
    case.bus()
    case.hydro(storage_hm3=(0, 1000), max_turbined_m3s=0, downstream_id=1, travel_time_hours=travel_hours)
    case.hydro(storage_hm3=(0, 0), max_turbined_m3s=0)
    case.boundary["hydros"][0]["past_defluences"] = [
        {"start_date": start, "end_date": end, "value_m3s": m3s} for start, end, m3s in past
    ]
    for (stage, block), m3s in np.ndenumerate(releases_m3s):
        limits = {"min_spillage_m3s": float(m3s), "max_spillage_m3s": float(m3s)}
        case.row("constraints/hydro_bounds", hydro_id=0, stage_id=stage, block_id=block, **limits)
    return case


def arrivals(result):
    return result["hydros"].filter(hydro_id=1)["total_inflow_m3s"].to_list()


def test_a_release_late_in_the_day_arrives_in_its_own_hours_of_the_next(tmp_path):
    result = simulated(river([4] * 6, 12, [[0, 0, 0, 0, 0, 100], [0] * 6]), tmp_path, 1)
    assert arrivals(result) == approx([0] * 8 + [100, 0, 0, 0], abs=1e-9)
    first = result["in_transit"].row(0, named=True)
    assert (first["arrival_start_date"], first["arrival_end_date"]) == (date(2025, 2, 1), date(2025, 3, 1))
    assert first["in_transit_volume_hm3"] == approx(1.44)


@pytest.mark.parametrize("travel_hours", [1, 7, 24, 31, 48])
def test_every_hour_of_release_arrives_one_travel_time_later(tmp_path, travel_hours):
    hours, releases = [3, 9, 5, 7], np.random.default_rng(travel_hours).uniform(0, 100, (4, 4))
    past = (("2024-12-01", "2024-12-31", 20), ("2024-12-31", "2025-01-01", 70))
    result = simulated(river(hours, travel_hours, releases, past), tmp_path, 1)
    hourly = np.concatenate([[20] * 24, [70] * 24, np.repeat(releases, hours * 4)])[48 - travel_hours :][:96]
    assert arrivals(result) == approx(np.add.reduceat(hourly, np.cumsum([0, *hours * 4])[:-1]) / (hours * 4))
    seeds = result["transit_seed"]["value_m3s"].to_list()
    assert seeds == approx((releases @ hours / 24)[-(1 + (travel_hours > 24)) :])


def test_the_policy_times_a_release_for_the_peak_of_the_next_day(tmp_path):
    """Only water released in the last block arrives in the peak, where it saves 100 MW × 12 h at 10 $/MWh."""
    case = CaseBuilder(stages=2, hours=[12, 12], block_mode="chronological")
    case.bus([0, 100], factors=[0, 1])
    case.thermal(max_mw=100, cost=10)
    case.hydro(storage_hm3=(0, 10), initial_hm3=4.32, max_turbined_m3s=0, downstream_id=1, travel_time_hours=24)
    case.hydro(storage_hm3=(0, 0))
    case.boundary["hydros"][0]["past_defluences"] = [
        {"start_date": "2024-12-01", "end_date": "2025-01-01", "value_m3s": 0}
    ]
    result = simulated(case, tmp_path, 5)
    assert arrivals(result) == approx([0, 0, 0, 100], abs=1e-6)
    assert result.summary.mean_cost == approx(0, abs=1e-6)
