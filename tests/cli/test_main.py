"""Exit codes, bad usage, start-up and interruption."""

import io
import signal
import socket
import subprocess
import sys

import pytest
from filelock import FileLock
from rich.console import Console

from cobre_pipeline.cli import parameters
from cobre_pipeline.cli.commands.running import run
from cobre_pipeline.study.options.declared import OPTIONS
from cobre_pipeline.study.study import STEP_NAMES
from tests.support.browser import hear_ctrl_c
from tests.support.orchestration import command, deployed
from tests.support.studies import cascade


def test_help_imports_nothing_heavy():
    code = "import sys, cobre_pipeline.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"dagster", "numpy", "polars", "duckdb", "pydantic", "rich"} & set(loaded)


def test_the_flags_are_the_options_of_a_study():
    assert {flag.name for flag in run.params} >= set(OPTIONS)
    assert parameters.STEPS == STEP_NAMES


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("run nowhere -o out", "'nowhere' does not exist"),
        ("run case", "Missing option '--output'"),
        ("run case/system -o out", "there is no case here"),
        ("run case/config.json -o out", "config.json"),
        ("run case -o case/out", "written into the case"),
        ("run case -o case/config.json", "written into the case"),
        ("run case -o out --iterations 0", "--iterations"),
        ("run case -o out --simulations 99999999999", "simulations"),
        ("run case -o out --partition 1", "--partition needs --asset"),
        ("run case -o out --asset fpha --partition 7", "Give the id of a hydro: 0, 1, 2."),
        ("run case -o out --asset training --partition 0", "It runs as a whole."),
        ("run case -o out --study a", "is not one"),
        ("fit case -o out --refit-from nowhere", "'nowhere' does not exist"),
        ("dispatch case -o out", "is a directory"),
        ("ui nowhere", "'nowhere' does not exist"),
    ],
)
def test_bad_input_is_told_and_leaves_nothing_behind(tmp_path, arguments, told):
    cascade().write(tmp_path)
    assert told in command(*arguments.split(), exit_code=2).stderr
    assert not (tmp_path / "out").exists() and not (tmp_path / "case" / "out").exists()


def test_a_home_that_cannot_be_made_is_told(tmp_path):
    (tmp_path / "home").touch()
    assert "Set DAGSTER_HOME" in command("run", cascade().write(tmp_path), "-o", "out", exit_code=1).stderr


@pytest.mark.parametrize("name", ["dagster.yaml", "history/runs.db"])
def test_a_damaged_home_is_told(tmp_path, name):
    (tmp_path / "home" / "history").mkdir(parents=True)
    (tmp_path / "home" / name).write_text("neither: [settings, nor a database")
    assert "cannot open its home" in command("run", cascade().write(tmp_path), "-o", "out", exit_code=1).stderr


def test_the_ui_refuses_a_port_in_use_and_a_home_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert "Choose another with --port" in command("ui", "--port", port, exit_code=1).stderr
        with FileLock(tmp_path / "home" / "cobre-pipeline-ui.lock"):
            assert "Another `cobre-pipeline ui`" in command("ui", "--port", port, exit_code=1).stderr


def test_a_terminal_gets_a_bar_with_the_bound(finished, monkeypatch):
    screen = io.StringIO()
    console = Console(file=screen, force_terminal=True, force_interactive=True, color_system=None, width=80)
    monkeypatch.setattr("cobre_pipeline.cli.progress.Console", lambda **_: console)
    command("run", "case", "-o", "out", "--iterations", 6, "--asset", "training")
    last = [line for line in screen.getvalue().splitlines() if "training" in line][-1]
    assert "6/6" in last and "lower bound" in last


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
def test_ctrl_c_ends_cleanly_and_training_resumes(finished):
    program = [sys.executable, "-m", "cobre_pipeline.cli", "run", "case", "-o", "out", "--iterations", "1000000"]
    with subprocess.Popen(program, stderr=subprocess.PIPE, text=True, preexec_fn=hear_ctrl_c) as process:
        try:
            assert any("iteration 6/" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            told = process.communicate(timeout=300)[1]
        finally:
            process.kill()
    assert process.returncode == 1
    assert "Interrupted." in told and "Traceback" not in told
    with deployed() as ui:
        assert [run.is_success for run in ui.instance.get_runs() if run.is_finished] == [False, True]
    assert "resuming after" in command("run", "case", "-o", "out", "--iterations", 6, "--asset", "training").stderr
