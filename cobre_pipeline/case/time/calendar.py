"""Stages, blocks and seasons in time."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.time.graph import PolicyGraph

HM3_PER_M3S_HOUR = 0.0036


@dataclass(frozen=True)
class Season:
    id: int
    label: str
    month_start: int
    day_start: int | None
    month_end: int | None
    day_end: int | None


@dataclass(frozen=True)
class Period:
    """A dated span outside or inside the study; `end` is exclusive."""

    id: int
    start: date
    end: date
    season_id: int | None


@dataclass(frozen=True)
class StageTime(Period):
    """A study stage. Dates drive discounting and seasons; block hours drive everything else."""

    block_ids: tuple[int, ...]
    block_names: tuple[str, ...]
    block_hours: Floats
    chronological: bool

    @property
    def hours(self) -> float:
        return float(self.block_hours.sum())


@dataclass(frozen=True)
class Calendar:
    stages: tuple[StageTime, ...]
    pre_study: tuple[Period, ...] = ()  # oldest first
    cycle: Literal["monthly", "weekly", "custom"] | None = None  # None without season definitions
    seasons: tuple[Season, ...] = ()
    declared_graph: PolicyGraph | None = None  # None for a plain chain of stages

    @property
    def graph(self) -> PolicyGraph:
        return self.declared_graph or PolicyGraph.chain([stage.id for stage in self.stages])
