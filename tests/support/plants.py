"""Plants for tests of the physics, without a case around them."""

import numpy as np
from hypothesis import strategies as st

from cobre_pipeline.case.hydro.curves import Curve
from cobre_pipeline.case.hydro.plant import FitSpec, Plant, Regime
from cobre_pipeline.case.hydro.production.efficiency import Turbines
from cobre_pipeline.hydro.exact import ExactOutput, ExactStage

FOREBAY = Curve.table([100, 200, 400], [180, 190, 200])
TAILRACE = Curve.polynomial([100, 0.01])
TURBINES = Turbines((0.9,))


def plant(storage_hm3=(100, 400), max_m3s=500, max_mw=1e4, tailrace=TAILRACE, fit=None, regime=None, **keys):
    """One stage, with computed planes. `fit` and `regime` replace fields of those; `keys` are the plant's."""
    window = {"min_storage_hm3": storage_hm3[0], "max_storage_hm3": storage_hm3[1]}
    spec = FitSpec(**window | {"max_turbined_m3s": max_m3s, "max_lateral_m3s": 2 * max_m3s} | (fit or {}))
    choices = {"model": "fpha", "simulation_model": "fpha", "productivity_mw_per_m3s": 0.8, "reference_volume_hm3": 300}
    only = Regime(fit=spec, tailrace=tailrace, **choices | (regime or {}))
    fields = {"id": 7, "stage_ids": (0,), "regimes": (only,), "stage_regime": (0,), "forebay": FOREBAY}
    limits = {"max_turbined_m3s": max_m3s, "max_generation_mw": max_mw}
    return Plant(**window | limits | fields | {"turbines": TURBINES} | keys)


def exact_output(plant, storage_hm3, turbined_m3s, spillage_m3s=0):
    """In the first stage; the arguments broadcast."""
    points = np.broadcast_arrays(storage_hm3, turbined_m3s, spillage_m3s)
    output = ExactStage([plant], 0)(*(values.reshape(1, -1).astype(float) for values in points))
    return ExactOutput(*(values.reshape(points[0].shape) for values in output))


@st.composite
def random_plants(draw):
    """From a brook to the Amazon: fixed or flat reservoirs, narrow windows, hill charts and capacities that bind."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    low, flow, head = 10 ** rng.uniform(-1, 4), 10 ** rng.uniform(0, 4), 10 ** rng.uniform(0.7, 2.8)
    high = low * draw(st.sampled_from([3.0, 1.0, 1.01, 20.0]))
    rise = np.cumsum(rng.uniform(0, 1, 5)) * head * draw(st.sampled_from([0.1, 0.0, 0.01, 0.4]))
    forebay = Curve.table(np.linspace(low, high + 1e-3, 5), 300 + head + rise)
    backwater = np.cumsum(rng.uniform(0, 1, 4)) * head * draw(st.sampled_from([0.05, 0.0, 0.3]))
    tailrace = Curve.table(flow * np.array([0, 0.4, 1, 2, 6]), 300 + np.append(0, backwater))
    hill_chart = (0.6, 0.8 / flow, 0.0, 0.0, -0.55 / flow**2, 0.0)
    turbines = Turbines(
        draw(st.sampled_from([(0.9,), hill_chart])),
        draw(st.sampled_from([0.0, 0.03])),
        draw(st.sampled_from([(0.0,), (0.02 * head, 0.0, 0.05 * head / flow**2)])),
    )
    start, end = draw(st.sampled_from([(0.0, 1.0), (0.3, 0.8), (0.6, 0.6)]))
    fit = {
        "min_storage_hm3": low + start * (high - low),
        "max_storage_hm3": low + end * (high - low),
        "max_turbined_m3s": flow * draw(st.sampled_from([1.0, 0.8, 1.3])),
        "storage_points": draw(st.integers(2, 7)),
        "turbined_points": draw(st.integers(2, 7)),
        "max_planes": draw(st.sampled_from([10, 1, 2, 4, 50])),
    }
    capacity = 0.00981 * head * flow * draw(st.sampled_from([3.0, 0.7]))
    return plant((low, high), flow, capacity, tailrace, fit, forebay=forebay, turbines=turbines)
