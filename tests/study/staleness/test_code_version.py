"""A change to the source gives a new version to the steps that run it, and to no other."""

import shutil

import pytest

from cobre_pipeline.study.staleness import code_version as versions
from cobre_pipeline.study.study import STEPS


def current():
    versions.code_version.cache_clear()
    versions._source_checksum.cache_clear()
    return {step: versions.code_version(step) for step in STEPS}


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source") / "package"
    shutil.copytree(versions._PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(versions, "_PACKAGE", copy)
        yield copy
    current()


@pytest.mark.parametrize(
    ("source", "steps"),
    [
        ("hydro/fit/hull.py", {"fpha", "simulation"}),
        ("scenarios/fit.py", {"scenarios", "training", "simulation"}),
        ("lp/equipment/pumps.py", {"templates", "training", "simulation"}),
        ("simulation/tables.py", {"simulation"}),
        ("results/sql/deficit_risk.sql", {"results"}),
        ("results/report/style.css", {"results"}),
        ("cli/__init__.py", set()),
    ],
)
def test_an_edit_reaches_only_the_steps_that_run_it(package, source, steps):
    before = current()
    (package / source).write_bytes((package / source).read_bytes() + b"\n")
    assert {step for step, version in current().items() if version != before[step]} == steps
