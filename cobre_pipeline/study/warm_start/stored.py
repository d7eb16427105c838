"""The file policy/problem.bin, and what stands for it in an output of format 1."""

from dataclasses import dataclass
from pathlib import Path

from cobre_pipeline.study.errors import DamagedFile
from cobre_pipeline.study.history.kept import current_policy
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.staleness.records import read_record
from cobre_pipeline.study.storage.output import INPUTS
from cobre_pipeline.study.storage.store import FileSignature, pack, read_value
from cobre_pipeline.study.warm_start.trained_problem import TrainedNode, TrainedProblem, randomness, trained_stage

PROBLEM = "problem.bin"

_CUT_FILES = ("cuts.parquet", "states.parquet", "basin_cuts.parquet")


@dataclass(frozen=True)
class StoredProblem:
    problem: TrainedProblem
    checksums: dict[str, str]  # of the files of the policy that was trained on it


def write_problem(problem: TrainedProblem, folder: Path) -> None:
    """After the policy's own files."""
    (folder / PROBLEM).write_bytes(pack(StoredProblem(problem, _cut_checksums(folder))))


def read_problem(folder: Path) -> StoredProblem | None:
    """None if nothing that can be trusted says what the policy in `folder` was trained on."""
    try:
        if (folder / PROBLEM).exists():
            stored: StoredProblem = read_value(folder / PROBLEM, StoredProblem)
            return stored
        output = folder.parent
        # Once a run has begun in an output of format 1, its LPs are only among the kept policies.
        return _of_format_1(output) or _of_format_1(current_policy(output))
    except (DamagedFile, KeyError):
        return None


def is_of_policy(stored: StoredProblem, folder: Path) -> bool:
    """False if the cuts have been edited, or replaced by another run."""
    return stored.checksums == _cut_checksums(folder)


def checksum_of(path: Path) -> str:
    """Of a policy's file. It may take gigabytes, so it is read only if its output has no record that still matches."""
    known = read_record(path.parents[1], "training").files.get(f"policy/{path.name}")
    return known.checksum if known and known.matches(path) else FileSignature.of(path).checksum


def _cut_checksums(folder: Path) -> dict[str, str]:
    return {name: checksum_of(folder / name) for name in _CUT_FILES if (folder / name).is_file()}


def _of_format_1(output: Path) -> StoredProblem | None:
    """inputs.bin has the dates and the risk measure, and the stored steps have the LPs and the openings.

    Each must be the one that training read: after a failed night they may be those of another case.
    """
    training, templates, scenarios = (read_record(output, step) for step in ("training", "templates", "scenarios"))
    made = training.partitions.get(WHOLE)
    if not made or not {templates.content, scenarios.content} <= set(made.inputs.values()):
        return None
    for folder in (output, *output.glob("simulations/*")):
        results = read_record(folder, "results")
        read = results.partitions[WHOLE].inputs.values() if results.partitions else ()
        of_training = {training.content, made.stamp.checksum} <= set(read)
        if of_training and results.files[INPUTS].matches(folder / INPUTS):
            break
    else:
        return None
    model = read_value(output / scenarios.partitions[WHOLE].file)
    if "graph" in model:  # a later format, whose problem.bin is lost
        return None
    stages = tuple(
        trained_stage(stage["time"], stage["risk"], read_value(output / templates.partitions[key].file))
        for stage in read_value(folder / INPUTS)["case"]["stages"]
        for key in [str(stage["time"]["id"])]
    )
    nodes = []
    for at, stage in enumerate(stages):
        children = (at + 1,) if at + 1 < len(stages) else ()
        nodes.append(TrainedNode(stage.id, at, children, (1.0,) * len(children), *randomness(model["stages"][at])))
    signatures = {name: training.files.get(f"policy/{name}") for name in _CUT_FILES}
    checksums = {name: signature.checksum for name, signature in signatures.items() if signature}
    rules = model["stages"][0]["rules"]
    bends = rules["lognormal"] or rules["negative_inflows"] not in ("none", "penalty")
    linear = not (bends and any(len(node.lags.weights) for node in nodes[1:]))
    return StoredProblem(TrainedProblem(stages, tuple(nodes), linear), checksums)
