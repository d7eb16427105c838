import json
import random
import shutil
import struct
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.policy.binary.buffer import CheckedTable
from cobre_pipeline.policy.binary.format import CutTable, PoolTable, Slot, SlotType
from cobre_pipeline.policy.binary.reader import read_binary
from cobre_pipeline.policy.binary.writer import write_pool
from cobre_pipeline.policy.given import read_given
from tests.support.policies import BOUNDARIES
from tests.support.solve import Model

OPTIMA = json.loads((BOUNDARIES / "optima.json").read_text())


@pytest.fixture
def policy(tmp_path):
    return shutil.copytree(BOUNDARIES / "g11-boundary-lags" / "boundary", tmp_path / "boundary")


@pytest.mark.parametrize("name", OPTIMA)
def test_a_study_with_a_boundary_of_the_peer_reaches_the_optimum_over_all_its_paths(name):
    model = Model(BOUNDARIES / name)
    assert model.bound(25) == pytest.approx(OPTIMA[name], rel=1e-7)
    assert "matched by id alone" in str(model.warnings)


def test_a_cut_is_read_in_money_with_the_dates_of_its_lags():
    """The figures are those that the peer's own decoder gives, times its cost scale of a million."""
    (pool,) = read_binary(BOUNDARIES / "g13-boundary-weekly-lags" / "boundary", date(2025, 6, 1)).pools
    assert pool.coefficients.shape == (48, 8)
    assert [pool.intercepts[0], *pool.coefficients[0, :3]] == pytest.approx(
        [12009786.635, -77083.333, -30833.333, -179820]
    )
    assert pool.slots[2] == Slot(SlotType.INFLOW_LAG, 0, 1, date(2025, 5, 1))


def test_a_pool_that_is_written_reads_back(policy):
    pool = read_binary(policy).pools[1]
    slots = (*pool.slots[:-1], Slot(SlotType.TRANSIT, 7, 2, date(2025, 3, 1), date(2025, 3, 8)))
    write_pool(replace(pool, slots=slots), policy)
    again = read_binary(policy).pools[1]
    assert (again.slots, again.priced_on, again.node_id) == (slots, pool.priced_on, 1)
    assert np.array_equal(again.coefficients, pool.coefficients)
    assert np.array_equal(again.intercepts, pool.intercepts)


def test_a_boundary_needs_only_its_own_pool_and_a_whole_policy_all(policy):
    (policy / "cuts" / "000.bin").unlink()
    assert len(read_given(policy, date(2025, 4, 1))) == 1
    with pytest.raises(CaseError, match=r"000\.bin.*no such file"):
        read_given(policy)


def places(path):
    """Of the pool's list of cuts, and of the first cut's fields."""
    root = CheckedTable.root(path)
    cut = root.tables(PoolTable.cuts)[0]
    fields = {name: cut._position(getattr(CutTable, name)) for name in ("intercept", "coefficients", "is_active")}
    return fields | {"cuts": root._vector(PoolTable.cuts, 4)[0]}


def patched(path, position, layout, *values):
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, position, *values)
    path.write_bytes(data)


def test_an_inactive_cut_is_skipped(policy):
    path, before = policy / "cuts" / "002.bin", read_binary(policy).pools[2]
    patched(path, places(path)["is_active"], "<B", 0)
    assert read_binary(policy).pools[2].intercepts.tolist() == before.intercepts[1:].tolist()


@pytest.mark.parametrize(
    ("place", "shift", "layout", "values", "reason"),
    [
        ("cuts", -4, "<I", [2**32 - 1], "claims 4,294,967,295 entries"),
        ("cuts", 0, "<I", [0], "refers to itself"),
        ("cuts", 0, "<II", [204, 200], "one entry many times"),
        ("coefficients", 0, "<I", [0], "refers to itself"),
        ("coefficients", 0, "<I", [2**32 - 8], "leads outside"),
        ("intercept", 0, "<d", [float("nan")], "not a number"),
        ("intercept", 0, "<d", [1e305], "far too large"),
    ],
)
def test_a_damaged_pool_is_refused_with_its_reason(policy, place, shift, layout, values, reason):
    path = policy / "cuts" / "002.bin"
    patched(path, places(path)[place] + shift, layout, *values)
    with pytest.raises(CaseError, match=rf"002\.bin.*{reason}"):
        read_given(policy)


def test_an_oversized_file_and_an_absurd_lag_are_refused(policy):
    pool = read_binary(policy).pools[0]
    write_pool(replace(pool, slots=(*pool.slots[:-1], Slot(SlotType.INFLOW_LAG, 0, 10**9))), policy)
    with pytest.raises(CaseError, match="inflow lag 1,000,000,000"):
        read_given(policy)
    with (policy / "manifest.bin").open("r+b") as file:
        file.truncate(2**31)
    with pytest.raises(CaseError, match="the format allows"):
        read_given(policy)


def test_a_file_that_is_cut_short_is_refused(policy):
    path = policy / "cuts" / "000.bin"
    data = path.read_bytes()
    for size in (*range(40), *range(40, len(data) - 8, 97)):
        path.write_bytes(data[:size])
        with pytest.raises(CaseError, match="cannot be read"):
            read_given(policy)


@pytest.mark.parametrize("name", ["manifest.bin", "cuts/002.bin"])
def test_random_damage_gives_a_refusal_or_finite_cuts(policy, name):
    for other in ("000", "001", "003", "004", "005"):
        (policy / "cuts" / f"{other}.bin").unlink()
    rng, data, refused = random.Random(13), (policy / name).read_bytes(), 0
    for _ in range(400):
        damaged = bytearray(data)
        for _ in range(rng.randint(1, 6)):
            word = rng.choice([0, 1, 4, 2**16 - 1, 2**31, 2**32 - 4, rng.randrange(len(data)), rng.getrandbits(32)])
            struct.pack_into("<I", damaged, rng.randrange(0, len(data) - 4, 2), word)
        (policy / name).write_bytes(damaged)
        try:
            nodes = read_given(policy, date(2025, 4, 1))
        except CaseError:
            refused += 1
        else:
            assert all(np.isfinite(node.policy.cuts.slopes).all() for node in nodes)
    assert 0 < refused < 400
