"""A real Dagster web server on 127.0.0.1, and Chromium pointed at it."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import time
import urllib.request
from contextlib import contextmanager, suppress

PATIENCE_SECONDS = 600  # for a slow and busy machine; nothing waits this long when all is well

_ELSEWHERE = re.compile(r"^(?!http://127\.0\.0\.1:\d+/)")
_FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def hear_ctrl_c():
    """The children of a shell's background job ignore it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def eventually(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(1)
    return found


class Dagster:
    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}"
        self.exit_code = self.survivors = None  # once it has been stopped

    def ask(self, query, **variables):
        body = json.dumps({"query": query, "variables": variables}).encode()
        request = urllib.request.Request(f"{self.url}/graphql", body, {"Content-Type": "application/json"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as answer:
            return json.load(answer)["data"]

    def is_up(self):
        with suppress(OSError):
            return bool(self.ask("{ assetNodes { id } }")["assetNodes"])
        return False

    def has_ticked(self, sensor):
        query = """{ repositoriesOrError { ... on RepositoryConnection {
            nodes { sensors { name sensorState { ticks(limit: 2) { id } } } } } } }"""
        [repository] = self.ask(query)["repositoriesOrError"]["nodes"]
        return any(found["name"] == sensor and found["sensorState"]["ticks"] for found in repository["sensors"])

    def runs(self, job):
        """Their statuses, the latest first."""
        query = """query($job: String!) {
            runsOrError(filter: {pipelineName: $job}) { ... on Runs { results { status } } } }"""
        return [run["status"] for run in self.ask(query, job=job)["runsOrError"]["results"]]

    def wait_for_run(self, job, number):
        def ended():
            found = self.runs(job)
            return len(found) >= number and found[-number] in ("SUCCESS", "FAILURE", "CANCELED") and found[-number]

        return eventually(ended, f"run {number} of {job}")


@contextmanager
def dagster_started(command, port, directory, **environment):
    """Stops it as a user would, with Ctrl-C, and then ends whatever of its own processes that left behind."""
    import psutil

    environment = {name: value for name, value in (os.environ | environment).items() if value is not None}
    environment["DAGSTER_DISABLE_TELEMETRY"] = "1"
    arguments = list(map(str, command))
    process = psutil.Popen(arguments, cwd=directory, env=environment, stdin=subprocess.DEVNULL, preexec_fn=hear_ctrl_c)
    dagster = Dagster(port)
    try:
        eventually(lambda: process.poll() is not None or dagster.is_up(), "the web server")
        assert process.poll() is None, "Dagster stopped while starting."
        yield dagster
    finally:
        family = []
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            process.send_signal(signal.SIGINT)
        with suppress(psutil.TimeoutExpired):
            dagster.exit_code = process.wait(PATIENCE_SECONDS / 3)
        dagster.survivors = []
        for survivor in psutil.wait_procs(family, timeout=20)[1]:
            with suppress(psutil.NoSuchProcess):
                if survivor.status() != psutil.STATUS_ZOMBIE:
                    dagster.survivors.append(survivor.cmdline()[:5])
                    survivor.kill()


@contextmanager
def chromium_page(width=1600, height=900):
    """It reaches 127.0.0.1 and nothing else."""
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium")
    assert program, "The browser tests need chromium on the PATH."
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=_FLAGS) as browser:
        context = browser.new_context(viewport={"width": width, "height": height}, service_workers="block")
        # Not a handler for every request: it would run, and the page go on, only while the test is inside Playwright.
        context.route(_ELSEWHERE, lambda route: route.abort())
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        yield context.new_page()
