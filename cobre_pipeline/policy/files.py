"""The files of a policy.

Nodes with the same cuts, such as the leaves of a fan, share a pool, and only pools have rows. In a chain each stage is
one node and one pool, and the files are those of format 1 with more columns.
"""

import json
from collections.abc import Mapping
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.conditions.terminal_value import policy_folder
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.policy import tables
from cobre_pipeline.policy.model import Policy, StagePolicy
from cobre_pipeline.sddp.basin_cuts import BasinCuts
from cobre_pipeline.sddp.cuts import Keep

FORMAT_VERSION = 2
_FORMAT_OF_A_CHAIN = 1  # which its readers take whole, by leaving out what they do not know

_Entry = Mapping[str, Any]


def write_policy(policy: Policy, directory: Path) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    first: dict[tuple[int, int], int] = {}
    pools = [first.setdefault((node.stage_id, id(node.cuts)), at) for at, node in enumerate(policy)]
    for name, (schema, rows_of) in tables.TABLES.items():
        parts = (rows_of(policy[pool], pool) for pool in first.values())
        # Splitting the bytes of each number lets the zeros of those kept in single precision compress away.
        split = [f"{field.name}.list.element" for field in schema if field.type == tables.NUMBERS]
        options = {"use_dictionary": False, "compression": "zstd", "use_byte_stream_split": split}
        with pq.ParquetWriter(directory / f"{name}.parquet", schema, write_page_checksum=True, **options) as writer:
            for part in filter(len, parts):
                writer.write_table(part)
    stages = [
        {
            "stage_id": node.stage_id,
            "node_id": node.node_id,
            "pool_id": pool,
            "end_date": node.end.isoformat(),
            "decided_states": len(node.keys),
            "cuts": len(node.cuts),
            "future_cost_floor": node.floor,
            "basins": _described(node.cuts.basins) if node.cuts.basins else None,
        }
        for node, pool in zip(policy, pools, strict=True)
    ]
    is_chain = len({node.stage_id for node in policy}) == len(policy)
    version = _FORMAT_OF_A_CHAIN if is_chain else FORMAT_VERSION
    manifest = {"format": "cobre-pipeline policy", "format_version": version, "stages": stages}
    (directory / "manifest.json").write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")


def _described(basins: BasinCuts) -> _Entry:
    return {"floors": basins.floors.tolist(), "checksums": basins.checksums, "weights": basins.weights.tolist()}


def read_policy(path: Path, ending: date | None = None, keep: Keep | None = None, visited: bool = False) -> Policy:
    """With `ending`, only the nodes that end on that day. With `keep`, large arrays go there as they are read."""
    directory = policy_folder(path) or path
    try:
        manifest = json.loads((directory / "manifest.json").read_text(encoding="utf-8"))
        if manifest["format_version"] > FORMAT_VERSION:
            message = f"the policy has format {manifest['format_version']}, and this version reads {FORMAT_VERSION}."
            raise CaseError([Problem(str(directory), "", "", message, "Upgrade Cobre Pipeline.")])
        entries = [entry for entry in manifest["stages"] if not ending or entry["end_date"] == ending.isoformat()]
        stages = groupby(entries, key=lambda entry: entry["stage_id"])
        return tuple(node for _, nodes in stages for node in _read_stage(directory, list(nodes), keep, visited))
    except CaseError:
        raise
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        message = f"the policy cannot be read ({error})."
        raise CaseError([Problem(str(directory), "", "", message, "Run its study again to write it anew.")]) from error


def _read_stage(directory: Path, entries: list[_Entry], keep: Keep | None, with_visited: bool) -> list[StagePolicy]:
    stage_id, wanted = entries[0]["stage_id"], ["states", "cuts"]
    # A policy is whole without these two, and one that was copied by hand may lack them.
    optional = {"basin_cuts": any(entry.get("basins") for entry in entries), "visited": with_visited}
    wanted += [name for name, asked in optional.items() if asked and (directory / f"{name}.parquet").is_file()]
    read = {}
    for name in wanted:
        with (directory / f"{name}.parquet").open("rb") as file:
            read[name] = pq.read_table(file, filters=[("stage_id", "=", stage_id)], page_checksum_verification=True)
    pools: dict[int | None, dict[str, Any]] = {}
    for entry in entries:
        if (pool := entry.get("pool_id")) not in pools:
            pools[pool] = _pool(entry, {name: _rows_of(table, pool) for name, table in read.items()})
            if keep:
                pools[pool]["cuts"] = pools[pool]["cuts"].kept(keep, f"policy-{stage_id}-{pool}")
    return [
        StagePolicy(
            stage_id=int(stage_id),
            end=date.fromisoformat(entry["end_date"]),
            floor=float(entry["future_cost_floor"]),
            node_id=entry.get("node_id", stage_id),
            **pools[entry.get("pool_id")],
        )
        for entry in entries
    ]


def _rows_of(table: pa.Table, pool: int | None) -> pa.Table:
    if pool is None:
        return table
    mine = table["pool_id"].to_numpy() == pool
    return table if mine.all() else table.filter(mine)


def _pool(entry: _Entry, rows: Mapping[str, pa.Table]) -> dict[str, Any]:
    states, decided = rows["states"], int(entry["decided_states"])
    keys = tuple(map(StateKey, *(states[name].to_pylist() for name in ("kind", "entity_id", "lag"))))
    if len(rows["cuts"]) != entry["cuts"]:
        raise ValueError(f"stage {entry['stage_id']} has {len(rows['cuts'])} of its {entry['cuts']} cuts")
    basins = None
    if "basin_cuts" in rows and entry["basins"]:
        basins = tables.basin_cuts_of(rows["basin_cuts"], entry["basins"], decided, len(keys))
    return {
        "keys": keys[:decided],
        "lag_keys": keys[decided:],
        "typical": states["typical_value"].to_numpy(),
        "cuts": tables.cuts_of(rows["cuts"], decided, len(keys), basins),
        "visited": tables.visited_of(rows["visited"], decided, len(keys)) if "visited" in rows else None,
    }
