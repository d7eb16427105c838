"""The files of a policy."""

import json
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.policy.model import Policy, StagePolicy
from cobre_pipeline.sddp.cuts import Cuts

FORMAT_VERSION = 1

_CUTS = pa.schema(
    {
        "stage_id": pa.int32(),
        "cut_id": pa.int32(),
        "iteration": pa.int32(),
        "is_feasibility_cut": pa.bool_(),
        "intercept": pa.float64(),
        "coefficients": pa.large_list(pa.float64()),
    }
)
_STATES = pa.schema(
    {
        "stage_id": pa.int32(),
        "position": pa.int32(),
        "kind": pa.string(),
        "entity_id": pa.int64(),
        "lag": pa.int32(),
        "typical_value": pa.float64(),
    }
)


def write_policy(policy: Policy, directory: Path) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    with pq.ParquetWriter(directory / "cuts.parquet", _CUTS, use_dictionary=False, write_page_checksum=True) as writer:
        for stage in policy:
            writer.write_table(_cut_table(stage))
    with pq.ParquetWriter(directory / "states.parquet", _STATES, write_page_checksum=True) as writer:
        for stage in policy:
            keys = stage.keys + stage.lag_keys
            named = ([key[part] for key in keys] for part in range(3))
            writer.write_table(
                pa.table([[stage.stage_id] * len(keys), range(len(keys)), *named, stage.typical], _STATES)
            )
    stages = [
        {
            "stage_id": stage.stage_id,
            "end_date": stage.end.isoformat(),
            "decided_states": len(stage.keys),
            "cuts": len(stage.cuts),
            "future_cost_floor": stage.floor,
        }
        for stage in policy
    ]
    manifest = {"format": "cobre-pipeline policy", "format_version": FORMAT_VERSION, "stages": stages}
    (directory / "manifest.json").write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")


def _cut_table(stage: StagePolicy) -> pa.Table:
    cuts, count = stage.cuts, len(stage.cuts)
    coefficients = np.hstack([cuts.slopes, cuts.lag_slopes])
    lists = pa.LargeListArray.from_arrays(np.arange(count + 1) * coefficients.shape[1], coefficients.ravel())
    stage_ids = np.full(count, stage.stage_id)
    return pa.table([stage_ids, np.arange(count), cuts.iterations, cuts.feasibility, cuts.intercepts, lists], _CUTS)


def policy_directory(path: Path) -> Path:
    """A policy is named by its own folder, or by the output folder of its study."""
    return path / "policy" if (path / "policy" / "manifest.json").is_file() else path


def read_policy(path: Path, ending: date | None = None) -> Policy:
    """With `ending`, only the stages that end on that day."""
    directory = policy_directory(path)
    try:
        manifest = json.loads((directory / "manifest.json").read_text(encoding="utf-8"))
        if manifest["format_version"] > FORMAT_VERSION:
            message = f"the policy has format {manifest['format_version']}, and this version reads {FORMAT_VERSION}."
            raise CaseError([Problem(str(directory), "", "", message, "Upgrade Cobre Pipeline.")])
        entries = [entry for entry in manifest["stages"] if not ending or entry["end_date"] == ending.isoformat()]
        return tuple(_read_stage(directory, entry) for entry in entries)
    except CaseError:
        raise
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        message = f"the policy cannot be read ({error})."
        raise CaseError([Problem(str(directory), "", "", message, "Run its study again to write it anew.")]) from error


def _read_stage(directory: Path, entry: dict[str, int | float | str]) -> StagePolicy:
    own = [("stage_id", "=", entry["stage_id"])]
    states, cuts = (
        pq.read_table(directory / f"{name}.parquet", filters=own, page_checksum_verification=True)
        for name in ("states", "cuts")
    )
    keys = tuple(map(StateKey, *(states[name].to_pylist() for name in ("kind", "entity_id", "lag"))))
    decided = int(entry["decided_states"])
    coefficients = cuts["coefficients"].combine_chunks().flatten().to_numpy().reshape(int(entry["cuts"]), len(keys))
    return StagePolicy(
        stage_id=int(entry["stage_id"]),
        end=date.fromisoformat(str(entry["end_date"])),
        keys=keys[:decided],
        lag_keys=keys[decided:],
        typical=states["typical_value"].to_numpy(),
        floor=float(entry["future_cost_floor"]),
        cuts=Cuts(
            cuts["intercept"].to_numpy(),
            coefficients[:, :decided].copy(),
            coefficients[:, decided:].copy(),
            cuts["is_feasibility_cut"].to_numpy(),
            cuts["iteration"].to_numpy().astype(np.int64),
        ),
    )
