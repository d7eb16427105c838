"""What the random numbers, and so training, do not depend on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cobre_pipeline.study.storage.encoding import fingerprint
from tests.support.cases import CaseBuilder
from tests.support.inflows import HISTORY, autoregression, correlate, history_case, in_m3s, model_of, sampled
from tests.support.solve import Model


def two_plants(**stage_keys):
    case = CaseBuilder(stages=3, openings=4, **stage_keys)
    case.bus(150, 10)
    case.hydro(50, 10, id=3)
    case.hydro(60, 10, id=7)
    case.thermal(200)
    correlate(case, [("inflow", 3), ("inflow", 7)], [[1, 0.6], [0.6, 1]])
    return case


@pytest.mark.parametrize("method", ["saa", "lhs", "qmc_sobol", "qmc_halton"])
def test_an_idle_plant_changes_neither_the_draws_nor_the_cost(method, tmp_path):
    case = two_plants(sampling_method=method)
    before = Model(case.write(tmp_path))
    case.hydro(id=1, storage_hm3=(0, 0))
    after = Model(case.write(tmp_path))
    for scheme in ("in_sample", "out_of_sample"):
        draws = [sampled(model.scenarios, 3, inflow=scheme, load=scheme) for model in (before, after)]
        assert_array_equal(draws[0][..., [0, 1, -1]], draws[1][..., [1, 2, -1]])
    assert after.optimum() == pytest.approx(before.optimum())


def test_an_idle_plant_leaves_a_fitted_correlation_as_it_was(tmp_path):
    flows = in_m3s(autoregression(40, [[0.7], [0.3]], [[1, 0.6], [0.6, 1]]))
    before = model_of(history_case(flows, stages=2, openings=4), tmp_path)
    after = model_of(history_case(np.dstack([flows, 0 * flows[..., 0]]), stages=2, openings=4), tmp_path)
    assert_allclose(after.stages[1].noise[:, :2], before.stages[1].noise[:, :2], atol=1e-6)


def test_a_stage_keeps_its_openings_when_the_study_starts_later(tmp_path):
    case = two_plants()
    whole = model_of(case, tmp_path)
    del case.stages[0]
    for rows in case.tables.values():
        rows[:] = [row for row in rows if row["stage_id"]]
    assert fingerprint(model_of(case, tmp_path).stages) == fingerprint(whole.stages[1:])


def test_what_only_the_simulation_reads_is_no_part_of_what_is_trained(tmp_path):
    case = history_case(in_m3s(autoregression(35, [0.5])), stages=2, openings=2)

    def trained():
        loaded = case.load(tmp_path)
        return fingerprint(model_of(case, tmp_path).as_trained(loaded.settings.training.sampling))

    first = trained()
    case.simulate(3, scenario_source={"seed": 9, "inflow": {"scheme": "historical"}, "load": {"scheme": "external"}})
    for stage in range(2):
        case.row("scenarios/external_load_scenarios", stage_id=stage, scenario_id=0, bus_id=0, value_mw=70)
    assert trained() == first
    case.tables[f"{HISTORY}.parquet"][0]["value_m3s"] += 50
    assert trained() != first
