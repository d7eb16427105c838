"""Train one case on the peer and on Cobre Pipeline in turn, one thread each, until we have the peer's final bound.

Our time runs from the start of the process, so it includes all that comes before the first iteration.

The peer for the case's format is installed from PyPI into benchmarks/.peers on first use. It needs Python 3.12.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Training, copy_case, hardware, measure, run_until

import cobre_pipeline

PEERS = {
    "v0.1": ("cobre-python==0.1.4", "cobre"),
    "v0.5": ("cobre-python==0.5.1", "cobre"),
    "v0.18": ("cobre-python==0.18.0", "cobre"),
    "v0.23": ("novomodelo-python==0.23.2", "novomodelo"),
}
CATCH_UP = 3  # times the peer's iterations that we may take to reach its bound


def recent_python() -> str:
    if sys.version_info >= (3, 12):
        return sys.executable
    on_path = [shutil.which(f"python3.{minor}") for minor in range(12, 16)]
    for python in [*on_path, *sorted(Path.home().glob(".pyenv/versions/3.1[2-9]*/bin/python"))]:
        if python and subprocess.run([python, "-V"], capture_output=True, check=False).returncode == 0:
            return str(python)
    sys.exit("The peer needs Python 3.12 or later on the PATH.")


def install_peer(requirement: str) -> Path:
    home = Path(__file__).parent / ".peers" / requirement.replace("==", "-")
    if not (home / "installed").exists():
        subprocess.run([recent_python(), "-m", "venv", home], check=True)
        subprocess.run([home / "bin/python", "-m", "pip", "install", "--quiet", requirement], check=True)
        (home / "installed").touch()
    return home / "bin/python"


def configure(case: Path, generation: str, seed: int, iterations: int | None) -> None:
    """Both programs read this copy: the seed set, and no simulation."""
    config = json.loads((case / "config.json").read_text(encoding="utf-8-sig"))
    training = config["training"]
    training["seed" if generation == "v0.1" else "tree_seed"] = seed
    if "scenario_source" in training:
        training["scenario_source"]["seed"] = seed
    if iterations:
        training["stopping_rules"] = [{"type": "iteration_limit", "limit": iterations}]
    config.setdefault("simulation", {})["enabled"] = False
    (case / "config.json").write_text(json.dumps(config))


def compare(case: Path, generation: str, folder: Path, scenarios: int) -> dict[str, tuple[float, float]]:
    """Each figure for the peer and for us. A run of the peer that is already in `folder` is not repeated."""
    requirement, module = PEERS[generation]
    if not (folder / "peer" / "training" / "convergence.parquet").exists():
        script = f"import sys, {module}; {module}.run.run(sys.argv[1], output_dir=sys.argv[2], threads=1)"
        measure([install_peer(requirement), "-c", script, case, folder / "peer"])
    peer, output = Training.read(folder / "peer"), folder / "ours"
    shutil.rmtree(output, ignore_errors=True)
    seconds = run_until(case, output, peer.bounds[-1], iterations=CATCH_UP * len(peer.bounds))
    ours = Training.read(output)
    figures = {
        "to the peer's final bound, s": (sum(peer.seconds), seconds),
        "training alone, s": (sum(peer.seconds), sum(ours.seconds)),
        "iterations": (len(peer.bounds), len(ours.bounds)),
        "ms per LP": (peer.ms_per_lp, ours.ms_per_lp),
        "bound": (peer.bounds[-1], ours.bounds[-1]),
    }
    if scenarios:
        theirs, cost = (
            cobre_pipeline.run(case, folder / "simulated", policy=policy, simulations=scenarios, workers=1).mean_cost
            for policy in (folder / "peer" / "policy", output)
        )
        figures[f"cost on the same {scenarios} paths"] = theirs, cost
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[42, 7, 1])
    parser.add_argument("--iterations", type=int, help="in place of the case's stopping rules")
    parser.add_argument("--simulations", type=int, default=0, help="simulate both policies here; for v0.23 cases")
    parser.add_argument("--keep", type=Path, help="a folder for the runs, in which the peer's are kept for next time")
    options = parser.parse_args()
    generation = cobre_pipeline.load_case(options.case).generation
    print(f"{options.case.name} against {PEERS[generation][0]}; {hardware()}")
    runs = []
    for seed in options.seeds:
        with tempfile.TemporaryDirectory() as scratch:
            folder = (options.keep or Path(scratch)) / f"{options.case.name}-{seed}"
            case = copy_case(options.case, folder / "case")
            configure(case, generation, seed, options.iterations)
            runs.append(compare(case, generation, folder, options.simulations))
        print(f"\n{f'seed {seed}':30}{'peer':>14}{'ours':>14}{'peer / ours':>14}")
        for name, (peer, ours) in runs[-1].items():
            print(f"{name:30}{peer:14.6g}{ours:14.6g}{peer / ours:14.2f}", flush=True)
    print("\nmedian of peer / ours")
    for name in runs[0]:
        print(f"{name:30}{statistics.median(run[name][0] / run[name][1] for run in runs):14.2f}")


if __name__ == "__main__":
    main()
