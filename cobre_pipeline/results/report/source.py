"""What every section of the report reads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from cobre_pipeline.results.checks import Check, read_checks
from cobre_pipeline.results.connection import Connection, relations
from cobre_pipeline.results.headlines import read_headlines

_WEEK_DAYS = range(2, 9)  # a first week may be cut short
_NEAR_ZERO = 0.01  # of the thermals' mean price


@dataclass(frozen=True)
class Source:
    connection: Connection

    def frame(self, sql: str) -> pl.DataFrame:
        """In titles, ¤ stands for the currency."""
        frame: pl.DataFrame = self.connection.sql(sql).pl()
        return frame.rename(lambda title: title.replace("¤", self.currency))

    def row(self, sql: str) -> dict[str, Any]:
        return self.frame(sql).row(0, named=True)

    def has(self, relation: str) -> bool:
        return relation in relations(self.connection)

    @cached_property
    def study(self) -> dict[str, Any]:
        study: pl.DataFrame = self.connection.table("study").pl()
        return study.row(0, named=True)

    @cached_property
    def checks(self) -> dict[str, Check]:
        return read_checks(self.connection)

    @cached_property
    def figures(self) -> dict[str, Any]:
        return read_headlines(self.connection)

    @cached_property
    def stages(self) -> pl.DataFrame:
        return self.frame("FROM stages ORDER BY stage_id")

    @property
    def currency(self) -> str:
        return str(self.study["currency"])

    @property
    def simulated(self) -> bool:
        return "mean_cost" in self.figures

    @property
    def is_dispatch(self) -> bool:
        return bool(self.study["case_format"] == "dispatch")

    @property
    def weekly(self) -> bool:
        return not self.is_dispatch and (self.stages["end_date"][0] - self.stages["start_date"][0]).days in _WEEK_DAYS

    @cached_property
    def labels(self) -> list[str]:
        return stage_labels(self.stages, self.weekly)

    @cached_property
    def near_zero_price(self) -> float:
        """Prices below this only break ties. It follows the thermals' prices, and so the unit of money."""
        price = self.row("SELECT weighted_avg(cost_per_mwh, max_mw) AS mean FROM thermal_stages WHERE max_mw > 0")
        return _NEAR_ZERO * max(price["mean"] or 0.0, 0.0)


def stage_labels(stages: pl.DataFrame, weekly: bool = False) -> list[str]:
    """The shortest of month, day and id that tells the stages apart."""
    for pattern in ("%d %b" if weekly else "%b %Y", "%Y-%m-%d"):
        if (labels := stages["start_date"].dt.strftime(pattern)).is_unique().all():
            return labels.to_list()
    return [str(stage_id) for stage_id in stages["stage_id"]]
