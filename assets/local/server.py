"""Dagster's web server and daemon, as `cobre-pipeline ui` starts them."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import psutil
import yaml
from filelock import FileLock, Timeout

from cobre_pipeline.study.catalog.home import prepare_home
from cobre_pipeline.study.catalog.registry import (
    OUTPUTS_VARIABLE,
    SOURCES_VARIABLE,
    end_reservations,
    outputs_folder,
    reserve_names,
    studies_in,
)
from cobre_pipeline.study.catalog.studies_file import StudyEntry
from cobre_pipeline.study.errors import StudyError

from ..names import claim_name
from .instance import open_instance

_HOST, _USUAL_PORTS = "127.0.0.1", range(3000, 3100)
_LOCATION = {"module_name": "cobre_pipeline.assets.definitions", "location_name": "cobre_pipeline"}
_POLL_SECONDS, _STOP_SECONDS = 0.25, 60


@dataclass(frozen=True)
class Server:
    studies: Sequence[StudyEntry]
    port: int
    log: Path
    process: subprocess.Popen[bytes]

    @property
    def url(self) -> str:
        return f"http://{_HOST}:{self.port}"

    def wait_until_up(self) -> None:
        while self.process.poll() is None:
            with suppress(OSError), socket.create_connection((_HOST, self.port), timeout=1):
                return
            time.sleep(_POLL_SECONDS)
        self.wait()

    def wait(self) -> None:
        """It only ever ends by an interrupt or an error."""
        while self.process.poll() is None:  # polars handles SIGINT so that a blocking wait would sleep through it
            time.sleep(_POLL_SECONDS)
        raise StudyError(f"Dagster stopped by itself.\nIts log, {self.log}, says why.")


@contextmanager
def serving(sources: Sequence[Path], port: int | None) -> Iterator[Server]:
    home = prepare_home()
    os.environ["DAGSTER_HOME"] = str(home)
    with _only_server(home):
        port = _free_port(port)
        end_reservations()  # those of a server that was killed
        with open_instance() as instance:
            studies = reserve_names(studies_in(sources), partial(claim_name, instance))
        workspace, log = home / "cobre-pipeline-workspace.yaml", home / "cobre-pipeline-ui.log"
        workspace.write_text(yaml.safe_dump({"load_from": [{"python_module": _LOCATION}]}), encoding="utf-8")
        environment = os.environ | {
            "DAGSTER_DISABLE_TELEMETRY": "1",
            SOURCES_VARIABLE: "\n".join(str(source.expanduser().resolve()) for source in sources),
            OUTPUTS_VARIABLE: str(outputs_folder()),
        }
        command = [sys.executable, "-m", "dagster", "dev", "-w", str(workspace), "-h", _HOST, "-p", str(port)]
        command += ["--log-level", "warning"]  # the sensors would otherwise write a line every few seconds
        with log.open("wb") as file:
            # In the home, so that nothing in the user's directory is imported or read as a setting.
            process = subprocess.Popen(
                command,
                cwd=home,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                preexec_fn=None if sys.platform == "win32" else _own_process_group,
            )
        try:
            yield Server(studies, port, log, process)
        finally:
            _stop(process)
            end_reservations()


@contextmanager
def _only_server(home: Path) -> Iterator[None]:
    """Two daemons on one home would each start every scheduled run."""
    lock = FileLock(home / "cobre-pipeline-ui.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        fix = "Stop it first, or set DAGSTER_HOME to another directory."
        raise StudyError(f"Another `cobre-pipeline ui` is running on {home}.\n{fix}") from None
    try:
        yield
    finally:
        lock.release()


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else _USUAL_PORTS:
        with suppress(OSError), socket.create_server((_HOST, port)):
            return port
    raise StudyError(f"Port {wanted or _USUAL_PORTS[0]} is in use, or not allowed.\nChoose another with --port.")


def _own_process_group() -> None:
    os.setpgid(0, 0)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # started by a script's `&`, Dagster would ignore every stop


def _stop(process: subprocess.Popen[bytes]) -> None:
    """The runs that it started go too; training resumes from its checkpoint next time."""
    family = []
    with suppress(psutil.Error):
        family = psutil.Process(process.pid).children(recursive=True)
    try:
        if sys.platform != "win32":  # there, Ctrl-C has already reached every process of the console
            process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_STOP_SECONDS)
    finally:
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
        for child in family:
            with suppress(psutil.Error):
                child.kill()
        process.kill()
        process.wait()
