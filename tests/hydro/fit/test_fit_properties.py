"""What must hold for the planes of any plant."""

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

from cobre_pipeline.hydro.fit.fitting import fit_plant
from cobre_pipeline.hydro.planes import envelope_mw, plane_values
from tests.support.plants import exact_output, random_plants
from tests.support.properties import seeded

METHODS = st.sampled_from(["optimized", "worst_case", "mse"])


def on_grid(plant, planes):
    """The envelope and the exact function on the fitting grid."""
    spec = plant.regimes[0].fit
    storage = np.linspace(spec.min_storage_hm3, spec.max_storage_hm3, spec.storage_points)[:, None]
    flow = np.linspace(0, spec.max_turbined_m3s, spec.turbined_points)
    return envelope_mw(planes, storage, flow), exact_output(plant, storage, flow).generation_mw


@seeded(40)
@given(random_plants(), st.sampled_from(["worst_case", "mse"]))
def test_the_hull_covers_the_grid_before_kappa(plant, method):
    fitted = fit_plant(plant, method)
    envelope, exact = on_grid(plant, fitted.planes / fitted.reports[0].kappa)
    assert (envelope >= exact - 1e-6 * exact.max()).all()


@seeded(40)
@given(random_plants())
def test_worst_case_kappa_never_over_estimates_on_the_grid_and_is_no_lower_than_needed(plant):
    envelope, exact = on_grid(plant, fit_plant(plant, "worst_case").planes)
    assert abs((envelope - exact)[:, 1:].max()) <= 1e-6 * exact.max()


@seeded(60)
@given(random_plants(), METHODS)
def test_signs_hold_within_the_budget_and_an_idle_plant_gives_nothing(plant, method):
    planes = fit_plant(plant, method).planes
    assert 1 <= len(planes) <= plant.regimes[0].fit.max_planes
    assert (planes[:, 1:3] >= 0).all() and (planes[:, 3] <= 0).all()
    idle = envelope_mw(planes, [plant.min_storage_hm3, plant.max_storage_hm3], 0.0)
    assert np.abs(idle).max() <= 1e-9 * plant.max_generation_mw


@seeded(20)
@given(random_plants(), METHODS)
def test_a_fit_repeats_exactly(plant, method):
    assert np.array_equal(fit_plant(plant, method).planes, fit_plant(plant, method).planes)


@seeded(40)
@given(random_plants())
def test_optimized_planes_are_no_further_off_than_the_scaled_hull(plant):
    assume(plant.regimes[0].fit.max_planes > 2)  # the first plane may not fall with spill, as the hull's does
    ours, hull = (fit_plant(plant, method).reports[0] for method in ("optimized", "mse"))
    assert ours.error_percent <= hull.error_percent + 0.02  # a plane that gains little is dropped


@seeded(30)
@given(random_plants())
def test_every_optimized_plane_binds_somewhere(plant):
    planes, spec = fit_plant(plant, "optimized").planes, plant.regimes[0].fit
    storage = np.linspace(spec.min_storage_hm3, spec.max_storage_hm3, 21)
    flows, spills = np.linspace(0, plant.max_turbined_m3s, 161), np.linspace(0, spec.max_lateral_m3s, 41)
    values = plane_values(planes, *np.meshgrid(storage, flows, spills))
    running = (values.min(axis=0) > 0) & (values.min(axis=0) < plant.max_generation_mw)
    assert set(values.argmin(axis=0)[running]) == set(range(len(planes)))
