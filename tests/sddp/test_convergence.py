"""Training against the whole tree solved as one LP."""

import numpy as np
import pytest

from cobre_pipeline.case.settings.model import Gap, IterationLimit
from tests.support.random_cases import random_case, same_cuts, shuffled
from tests.support.solve import Model


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_rises_to_the_extensive_form_and_never_passes_it(tmp_path, seed):
    model = Model(random_case(seed).write(tmp_path))
    optimum, bounds = model.optimum(), [line.lower_bound for line in model.train(40, forward_passes=3).log]
    assert bounds[-1] == pytest.approx(optimum, rel=1e-7)
    assert max(bounds) <= optimum + 1e-8 * abs(optimum)
    assert min(np.diff(bounds)) >= -1e-8 * abs(optimum)


@pytest.mark.parametrize("seed", [0, 1])
def test_enumerated_passes_close_the_gap_at_the_optimum(tmp_path, seed):
    model = Model(random_case(seed).write(tmp_path))
    state = model.train(enumerated=True, stopping_rules=(Gap(None, 1e-6), IterationLimit(60)))
    assert state.stop_reason == "gap"
    assert state.log[-1].upper_bound_kind == "exact"
    assert state.log[-1].upper_bound == pytest.approx(model.optimum(), rel=1e-7)
    assert state.log[0].upper_bound > state.log[-1].upper_bound


@pytest.mark.parametrize("seed", [3, 4])
def test_the_order_of_the_input_changes_no_bit_of_the_policy(tmp_path, seed):
    plain = Model(random_case(seed).write(tmp_path / "plain"))
    mixed = Model(shuffled(random_case(seed), seed).write(tmp_path / "mixed"))
    assert (tmp_path / "plain/case/system/hydros.json").read_text() != (
        tmp_path / "mixed/case/system/hydros.json"
    ).read_text()
    assert same_cuts(plain.train(5), mixed.train(5))
