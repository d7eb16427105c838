"""Stored values and fingerprints."""

import json
from datetime import date

import numpy as np
import pytest

from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.study.errors import DamagedFile, StudyError
from cobre_pipeline.study.storage.encoding import decode, encode, fingerprint
from cobre_pipeline.study.storage.store import pack, read_value


def test_a_value_comes_back_as_it_was(tmp_path):
    value = {StateKey("storage_hm3", 4, 0): [date(2025, 1, 31), (None, "ã\n", -np.inf), frozenset({1, 2})]}
    array = np.arange(6, dtype=np.int8).reshape(2, 3).T
    (tmp_path / "value.bin").write_bytes(pack((value, array)))
    found, found_array = read_value(tmp_path / "value.bin", tuple[dict[StateKey, list], np.ndarray])
    assert found == value
    assert type(next(iter(found))) is StateKey
    np.testing.assert_array_equal(found_array, array, strict=True)


def test_a_file_cut_anywhere_is_found_damaged(tmp_path):
    data = pack(np.arange(20.0))
    for length in range(len(data)):
        (tmp_path / "value.bin").write_bytes(data[:length])
        with pytest.raises(DamagedFile):
            read_value(tmp_path / "value.bin")


def test_a_later_format_is_refused_and_not_called_damaged(tmp_path):
    (tmp_path / "value.bin").write_bytes(pack(1).replace(b'"format_version": 1', b'"format_version": 2'))
    with pytest.raises(StudyError, match="Upgrade") as raised:
        read_value(tmp_path / "value.bin")
    assert not isinstance(raised.value, DamagedFile)


@pytest.mark.parametrize(
    "node",
    [
        {"record": ["fractions:Fraction", {}]},
        {"record": ["cobre_pipeline.study.storage.output:Output", {}]},
        {"record": ["cobre_pipeline.study.storage.output:Path", {}]},
        {"array": ["|O", [1], 0]},
    ],
)
def test_only_plain_records_and_numbers_are_built_from_a_file(node):
    with pytest.raises(ValueError, match=r"not a record|unknown kind"):
        decode(json.dumps(node).encode() + b"\n", StateKey)


def test_a_stored_value_names_no_module_and_one_that_does_is_still_read():
    key = StateKey("storage_hm3", 4, 0)
    assert b"cobre_pipeline" not in encode(key)
    assert decode(encode(key).replace(b'"StateKey"', b'"a.module.that.is.gone:StateKey"'), StateKey) == key


def test_objects_cannot_be_stored():
    with pytest.raises(TypeError):
        encode(np.array([object()]))


def test_a_fingerprint_goes_by_value_alone():
    square = np.array([[0.0, 1.0], [2.0, np.nan]])
    assert fingerprint({"a": square, "b": 0.0}) == fingerprint({"b": -0.0, "a": np.asfortranarray(square)})
    different = (square, square.T, square.ravel(), np.nextafter(square, 9), ("a", "b"), ("ab",), None)
    assert len(set(map(fingerprint, different))) == len(different)
