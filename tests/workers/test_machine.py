"""Limits of control groups, laid out as Linux shows them."""

import os

import pytest

from cobre_pipeline.workers import machine


@pytest.fixture
def groups(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return write


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 64),
        ({"own": "0::/job/step", "job/step/cpu.max": "max 100000"}, 64),
        ({"own": "0::/job/step", "job/step/cpu.max": "max 100000", "job/cpu.max": "450000 100000"}, 4),
        ({"own": "0::/", "cpu.max": "50000 100000"}, 1),
        ({"own": "3:cpu,cpuacct:/", "cpu,cpuacct/cpu.cfs_quota_us": "300", "cpu,cpuacct/cpu.cfs_period_us": "100"}, 3),
        ({"own": "3:cpu:/", "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, 64),
    ],
)
def test_cores_are_those_of_the_tightest_quota(groups, files, cores):
    groups(files)
    assert machine.available_cores() == cores


def test_memory_is_what_the_limit_leaves_without_counting_cached_files(groups):
    groups({"own": "0::/job", "job/memory.max": "5000", "job/memory.stat": "anon 1200\nfile 3000\n"})
    assert machine.available_memory_bytes() == 3800
