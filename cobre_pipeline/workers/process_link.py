"""A worker in a child process.

`multiprocessing` would import the user's script again in each child, and leave children behind when the parent is
killed. This child runs only this module, and ends when its pipe closes.
"""

import os
import pickle
import subprocess
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from cobre_pipeline.workers.host import Call, Host, WorkerLost
from cobre_pipeline.workers.shared import dumps

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1")

# The parent handles Ctrl-C, and then ends us. The libraries load while the parent is still preparing the work.
_PROGRAM = f"""
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
import highspy, numpy, scipy.sparse
from {__name__} import serve
serve()
"""


class ProcessLink:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = _start()
        self._closed = False

    def call(self, calls: Sequence[Call]) -> Any:
        if self._closed:
            raise WorkerLost("The workers have been closed.")
        process = self._process = self._process or _start()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(dumps(calls)[0])
            process.stdin.flush()
            error, result = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as cause:
            self._stop()
            raise WorkerLost(
                f"A worker ended with code {process.returncode}; it may have run out of memory."
            ) from cause
        if error:
            raise error
        return result

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            with suppress(OSError), process:  # closes the pipes and waits
                pass


def _start() -> subprocess.Popen[bytes]:
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-c", _PROGRAM]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def serve() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing printed gets among the replies
    host = Host()
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), replies:
        while True:
            pickle.dump(_answer(host, pickle.load(sys.stdin.buffer)), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()


def _answer(host: Host, calls: Sequence[Call]) -> tuple[Exception | None, Any]:
    try:
        return None, host.call(calls)
    except Exception as error:
        error.add_note("In a worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
        return error, None
