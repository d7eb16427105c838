from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from cobre_pipeline.case.hydro.curves import Curve
from cobre_pipeline.case.hydro.plant import TailraceFlow
from cobre_pipeline.hydro.exact import ExactStage, surface_of
from tests.support.cases import CaseBuilder
from tests.support.plants import exact_output, plant, random_plants
from tests.support.properties import seeded

PIECEWISE = [{"outflow_m3s": 0, "height_m": 100}, {"outflow_m3s": 200, "height_m": 108}]
HILL_CHART = [0.5, 0.002, 0.003, 1e-5, -1e-5, -1e-5]


@pytest.mark.parametrize(
    ("keys", "head_m", "efficiency"),
    [
        ({}, 186 - 101.5, 0.9),
        ({"tailrace_m": (100, 0, 4e-4)}, 186 - 109, 0.9),
        ({"tailrace_m": (100, 0.2, -1e-3)}, 186 - 110, 0.9),  # held at its peak
        ({"tailrace": {"type": "piecewise", "points": PIECEWISE}}, 186 - 106, 0.9),
        ({"hydraulic_losses": {"type": "constant", "value_m": 4.5}}, 80, 0.9),
        ({"hydraulic_losses": {"type": "factor", "value": 0.04}}, 84.5 * 0.96, 0.9),
        ({"hydraulic_losses": {"type": "polynomial", "coefficients": [0.5, 0, 4e-4]}}, 80, 0.9),
        ({"forebay": {"type": "polynomial", "coefficients": [170, 0.5, -0.0016]}}, 80, 0.9),
        ({"tailrace_m": (106,), "efficiency": {"type": "hill_chart", "coefficients": HILL_CHART}}, 80, 0.856),
        ({"tailrace_flow": {"own_outflow_factor": 2}}, 186 - 103, 0.9),
    ],
)
def test_plant_data_gives_the_output_worked_out_by_hand(tmp_path, keys, head_m, efficiency):
    """At 25 hm³ the level is halfway from 180 to 192 m; 100 m³/s are turbined and 50 spilled."""
    case = CaseBuilder(stages=1)
    case.bus()
    case.fpha_hydro(**keys)
    output = exact_output(case.load(tmp_path).plants[0], 25, 100, 50)
    assert (output.net_head_m, output.generation_mw) == approx((head_m, 0.981 * efficiency * head_m))


@seeded()
@given(random_plants())
def test_slopes_equal_finite_differences(plant):
    storage = 0.63 * plant.min_storage_hm3 + 0.37 * plant.max_storage_hm3 + 1e-4
    point = np.array([storage, 0.57 * plant.max_turbined_m3s, 0.21 * plant.max_turbined_m3s])
    output = exact_output(plant, *point)
    slopes = output.mw_per_hm3, output.mw_per_turbined_m3s, output.mw_per_spilled_m3s
    for slope, step in zip(slopes, np.diag([1e-5, *point[1:] * 1e-6]), strict=True):
        above, below = (exact_output(plant, *(point + sign * step)).generation_mw for sign in (1, -1))
        assert above - below == approx(2 * slope * step.sum(), rel=1e-5, abs=1e-12 * output.generation_mw)


@seeded(15)
@given(random_plants(), random_plants())
def test_a_whole_stage_equals_its_plants_one_by_one(first, second):
    plants = [first, replace(second, id=8)]
    storage = np.array([first.min_storage_hm3, 2 * second.max_storage_hm3])
    flow = np.outer([own.max_turbined_m3s for own in plants], [0, 0.4, 1])
    together = ExactStage(plants, 0)(storage, flow, 7 * flow)
    for row, own in enumerate(plants):
        alone_mw = surface_of(own, 0).generation_mw(storage[row], flow[row], 7 * flow[row])
        assert together.generation_mw[row] == approx(alone_mw)


def test_neighbours_raise_the_tailrace():
    influenced = plant(id=1, tailrace_flow=TailraceFlow(1.0, outflows=((2, 0.5),), incremental_inflows=((2, 0.1),)))
    stage = ExactStage([influenced, plant(id=2, forebay=None)], 0)
    output = stage(np.array([200.0, 200]), np.array([[100.0], [300]]), np.array([[20.0], [100]]), np.array([0, 800.0]))
    assert output.tailrace_flow_m3s[0, 0] == approx(120 + 200 + 80)
    assert output.generation_mw[0, 0] == approx(0.981 * 0.9 * (190 - 104))
    assert stage.known.tolist() == [True, False]


def test_a_drowned_plant_has_no_output_and_no_slopes():
    output = exact_output(plant(tailrace=Curve.polynomial([100, 1])), 200, 50, 500)
    assert (output.generation_mw, output.mw_per_hm3, output.mw_per_turbined_m3s) == (0, 0, 0)
