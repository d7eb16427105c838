"""What a step is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple

import polars as pl

from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.staleness.code_version import CODE, code_version
from cobre_pipeline.study.staleness.records import Facts, Inputs


class Product(NamedTuple):
    value: object  # stored, for later steps
    facts: Facts
    content: str | None = None  # the fingerprint that later steps go by, where it is not that of `value`


class Step(ABC):
    name: ClassVar[str]
    value_type: ClassVar[type] = dict  # of what `compute` stores
    needs: ClassVar[tuple[str, ...]] = ()
    partitioned_by: ClassVar[Literal["hydro", "stage"] | None] = None
    reports_progress: ClassVar[bool] = False  # in units of its own, in place of partitions

    @property
    def reads(self) -> tuple[str, ...]:
        """The steps whose results it takes. The case comes from its files, so it never waits for `validate`."""
        return tuple(need for need in self.needs if need != "validate")

    def partitions(self, context: StepContext) -> tuple[str, ...]:
        if self.partitioned_by is None:
            return (WHOLE,)
        return tuple(context.hydros if self.partitioned_by == "hydro" else context.stages)

    def own_inputs(self, context: StepContext, key: str) -> Inputs:
        """Those that are known before any other step has run."""
        return {CODE: code_version(self.name)} | self.case_inputs(context, key)

    def inputs(self, context: StepContext, key: str) -> Inputs:
        return self.own_inputs(context, key) | self.upstream_inputs(context, key)

    @abstractmethod
    def case_inputs(self, context: StepContext, key: str) -> Inputs:
        """All that the partition reads of the case."""

    def upstream_inputs(self, context: StepContext, key: str) -> Inputs:
        """All that it reads of the steps it needs, which are fresh."""
        return {}

    @abstractmethod
    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        """One product for each key, in order. Files written under `staging` are published with the last."""

    def publishes(self, context: StepContext) -> bool:
        """False leaves the files of the step's earlier runs as they are."""
        return True

    def export(self, context: StepContext, staging: Path) -> None:  # noqa: B027
        """Write the files that cover all partitions, once all are fresh."""


def write_tables(tables: Mapping[str, pl.DataFrame], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.write_parquet(folder / f"{name}.parquet")
