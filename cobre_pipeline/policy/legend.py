"""What a policy's state keys stand for: the plant that each id names, and the period that each lag counts to.

A key such as ("commitment_mw", 7, 2) means something only in its own case. The legend is stored beside the policy so
that another case, with other ids or other stages, can use the cuts.
"""

import csv
import json
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
from pydantic import TypeAdapter

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import CHARGE, COMMITMENT, IN_TRANSIT, INFLOW_LAG, StateKey
from cobre_pipeline.case.hydro.model import NOWHERE
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.case.time.graph import PolicyGraph
from cobre_pipeline.case.time.periods import timeline_of

FILE = "legend.json"
_PEER_DICTIONARY = "training/dictionaries/entities.csv"
_DATED_LAGS = 13  # a year of months and the one under way; older lags match by their number


class Dates(NamedTuple):
    start: date
    end: date | None  # exclusive; a binary policy gives only the start of a lag's period


@dataclass(frozen=True)
class Entity:
    id: int
    name: str
    size: tuple[float, ...] = ()  # the least and the most that it can store, where that is known


@dataclass(frozen=True)
class Legend:
    """Whatever is not known is left empty."""

    entities: dict[str, tuple[Entity, ...]] = field(default_factory=dict)  # by noun: "hydro", "thermal", "battery"
    downstream: dict[int, int] = field(default_factory=dict)  # by hydro id
    cycle: str | None = None  # of the seasons
    season_ids: tuple[int, ...] = ()
    stages: tuple[Dates, ...] = ()
    transitions: tuple[tuple[int, int, float], ...] | None = None  # between declared nodes, by id; None for a chain
    lag_periods: tuple[tuple[Dates, ...], ...] = ()  # at the end of each stage, latest first
    post_study_thermal: tuple[Dates, ...] = ()
    post_study_water: tuple[Dates, ...] = ()
    prior_commitments: tuple[tuple[int, int], ...] = ()  # made before the study: thermal id and period, from 1

    def period(self, key: StateKey, stage: int) -> Dates | None:
        """The period of a lag, a delivery or an arrival that is held at the end of the stage in that position."""
        periods: tuple[Dates, ...] = ()
        if key.kind == INFLOW_LAG and self.lag_periods:
            periods = self.lag_periods[stage]
        elif key.kind == COMMITMENT:
            periods = self.stages[stage + 1 :] + self.post_study_thermal
        elif key.kind == IN_TRANSIT:
            periods = self.stages[stage + 1 :] + self.post_study_water
        return periods[key.lag - 1] if 0 < key.lag <= len(periods) else None


def noun_of(key: StateKey) -> str:
    return {COMMITMENT: "thermal", CHARGE: "battery"}.get(key.kind, "hydro")


def of(case: Case) -> Legend:
    system, last, timeline = case.system, case.stages[-1], timeline_of(case.calendar)
    storage = [(plant.min_storage_hm3, plant.max_storage_hm3) for plant in case.plants]
    charge = zip(last.batteries.min_energy_mwh.tolist(), last.batteries.max_energy_mwh.tolist(), strict=True)
    chains = [timeline.lags(span, _DATED_LAGS) for span in timeline.stages]
    chains.append([timeline.stages[-1], *chains[-1][:-1]])
    below = zip(system.hydros.ids, last.hydros.downstream.tolist(), strict=True)
    return Legend(
        entities={
            "hydro": tuple(map(Entity, system.hydros.ids, system.hydros.names, storage)),
            "thermal": tuple(map(Entity, system.thermals.ids, system.thermals.names)),
            "battery": tuple(map(Entity, system.batteries.ids, system.batteries.names, charge)),
        },
        downstream={hydro: system.hydros.ids[position] for hydro, position in below if position != NOWHERE},
        cycle=case.calendar.cycle,
        season_ids=tuple(sorted(season.id for season in case.calendar.seasons)),
        transitions=_transitions(case.calendar.graph),
        stages=tuple(Dates(stage.start, stage.end) for stage in case.calendar.stages),
        lag_periods=tuple(tuple(Dates(span.start, span.end) for span in chain) for chain in chains[1:]),
        post_study_thermal=tuple(Dates(period.start, period.end) for period in case.post_study_thermal),
        post_study_water=tuple(Dates(period.start, period.end) for period in case.post_study_water),
        prior_commitments=tuple((key.entity_id, key.lag) for key in case.initial_state if key.kind == COMMITMENT),
    )


def _transitions(graph: PolicyGraph) -> tuple[tuple[int, int, float], ...] | None:
    if not graph.has_declared_nodes:
        return None
    nodes = graph.nodes
    return tuple((node.id, nodes[child].id, chance) for node in nodes for child, chance in node.children.pairs())


def write(case: Case, directory: Path) -> None:
    store(of(case), directory)


def store(legend: Legend, directory: Path) -> None:
    (directory / FILE).write_bytes(TypeAdapter(Legend).dump_json(legend) + b"\n")


def read(directory: Path) -> Legend:
    """Of the policy in `directory`. One that has no legend may lie in an output that says some of the same."""
    if (directory / FILE).exists():
        return _from_json(directory / FILE)
    # The files around a folder of another name are not known to be about this policy.
    if directory.name == "policy":
        for name, reader in (("inputs.bin", _from_stored_case), (_PEER_DICTIONARY, _from_peer_dictionary)):
            # Without them the plants match by id, and a warning says so.
            with suppress(OSError, ValueError, LookupError, TypeError, csv.Error, pa.ArrowException):
                return reader(directory.parent / name)
    return Legend()


def _from_json(path: Path) -> Legend:
    with suppress(OSError, ValueError):
        legend = TypeAdapter(Legend).validate_json(path.read_bytes())
        if len(legend.lag_periods) in (0, len(legend.stages)):
            return legend
    message = "this file, which says what the policy's plants are, cannot be read."
    fix = "Copy it again from the policy's study, or remove it to match the plants by id alone."
    raise CaseError([Problem(str(path), "", "", message, fix)])


def _from_stored_case(path: Path) -> Legend:
    """For a policy of the first release. The file has a header line, then a compressed JSON tree of records."""
    line, _, body = path.read_bytes().partition(b"\n")
    data = pa.decompress(body, json.loads(line)["bytes"], "zstd", asbytes=True)
    records: dict[str, list[Any]] = defaultdict(list)

    def collect(node: dict[str, Any]) -> Any:
        match node:
            case {"record": [name, parts]}:
                records[name.rpartition(":")[2]].append(parts)
                return parts
            case {"date": day}:
                return date.fromisoformat(day)
        return node

    json.loads(data[: data.index(b"\n")], object_hook=collect)
    calendar = records["Calendar"][0]
    named = {registry["kind"]: (registry["ids"], registry["names"]) for registry in records["Registry"]}
    storage = [(plant["min_storage_hm3"], plant["max_storage_hm3"]) for plant in records["Plant"]]
    return Legend(
        entities={
            "hydro": tuple(map(Entity, *named["hydro"], storage)),
            "thermal": tuple(map(Entity, *named["thermal"])),
            "battery": tuple(map(Entity, *named["battery"])),
        },
        cycle=calendar["cycle"],
        season_ids=tuple(sorted(season["id"] for season in calendar["seasons"])),
        stages=tuple(Dates(stage["start"], stage["end"]) for stage in calendar["stages"]),
    )


def _from_peer_dictionary(path: Path) -> Legend:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, restval=""))
    return Legend(
        entities={
            noun: tuple(Entity(int(row["entity_id"]), row["name"]) for row in rows if row["entity_type_code"] == code)
            for noun, code in (("hydro", "0"), ("thermal", "1"))
        }
    )
