"""A study that runs by itself when its files change."""

from types import SimpleNamespace

from cobre_pipeline.assets.sensor import SETTLE_SECONDS
from tests.support.orchestration import deployed
from tests.support.studies import cascade


def test_a_study_that_opts_in_runs_once_when_its_files_have_settled(finished, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr("cobre_pipeline.assets.sensor.time", SimpleNamespace(time=lambda: clock.now))
    folder = finished.case.parent
    (folder / "studies.yaml").write_text("studies: [{name: case, case: case, output: out, run_on_change: true}]")

    def runs_after(seconds, scenarios=None, bus=0):
        if scenarios:
            case = cascade()
            case.simulate(scenarios)
            case.entries("thermals")[0]["bus_id"] = bus
            case.write(folder)
        clock.now += seconds
        return len(ui.watch("case").run_requests)

    with deployed(folder / "studies.yaml") as ui:
        assert ui.definitions.resolve_sensor_def("case_files").job_name == "case_study"
        assert [runs_after(0), runs_after(SETTLE_SECONDS)] == [0, 0]  # nothing is stale
        assert [runs_after(1, scenarios=2), runs_after(SETTLE_SECONDS - 1, scenarios=3), runs_after(2)] == [0, 0, 0]
        assert [runs_after(SETTLE_SECONDS), runs_after(SETTLE_SECONDS)] == [1, 0]
        assert [runs_after(1, scenarios=3, bus=9), runs_after(SETTLE_SECONDS)] == [0, 0]  # it is not valid
