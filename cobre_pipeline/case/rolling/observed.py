"""What happened in the stages that have passed: measured, or taken from a simulation."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.layout import input_named
from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.files.tables.columns import Column, with_positions
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.rolling.shift import StageShift

_VALUES = ("storage_hm3", "storage_percent", "inflow_m3s", "outflow_m3s")


@dataclass
class Observed:
    """By entity id, and by (entity id, position of the stage) for what flowed. Whatever is unknown is absent."""

    storage_hm3: dict[int, float] = field(default_factory=dict)
    inflow_m3s: dict[tuple[int, int], float] = field(default_factory=dict)
    outflow_m3s: dict[tuple[int, int], float] = field(default_factory=dict)
    last_outflow_m3s: dict[int, float] = field(default_factory=dict)  # the mean over the plant's last travel time
    committed_mw: dict[tuple[int, int], float] = field(default_factory=dict)  # by the stage of delivery
    decided_mw: dict[tuple[int, int], float] = field(default_factory=dict)  # by the stage of the decision
    charge_mwh: dict[int, float] = field(default_factory=dict)


def add_measurements(observed: Observed, path: Path, case: Case, shift: StageShift) -> None:
    """A table by hydro_id. Without a stage_id, a row's flows hold for all the stages that have passed."""
    problems = Problems()
    files = CaseFiles(path.parent, problems, only=path.name)
    keys = Column("hydro_id", int, key=True), Column("stage_id", int, required=False, key=True)
    table = files.table(
        input_named(path.name), [*keys, *(Column(name, float, required=False) for name in _VALUES)], True
    )
    # Every value is optional, so a column that is not understood, or an empty table, would change nothing.
    problems.errors += problems.warnings
    problems.raise_errors()
    assert table is not None
    table = _checked(table, case, shift, problems, path.name)
    for row in table.sort("stage", nulls_last=False).iter_rows(named=True):
        plant = case.plants[row["hydro"]]
        if row["storage_hm3"] is not None:
            observed.storage_hm3[plant.id] = row["storage_hm3"]
        if row["storage_percent"] is not None:
            useful_hm3 = plant.max_storage_hm3 - plant.min_storage_hm3
            observed.storage_hm3[plant.id] = plant.min_storage_hm3 + useful_hm3 * row["storage_percent"] / 100
        if row["outflow_m3s"] is not None:
            observed.last_outflow_m3s.pop(plant.id, None)
        for flows, value in ((observed.inflow_m3s, row["inflow_m3s"]), (observed.outflow_m3s, row["outflow_m3s"])):
            stages = range(len(shift.passed)) if row["stage"] is None else [row["stage"]]
            flows |= {(plant.id, stage): value for stage in stages if value is not None}


def _checked(table: pl.DataFrame, case: Case, shift: StageShift, problems: Problems, file: str) -> pl.DataFrame:
    passed = [stage.id for stage in shift.passed]
    table = with_positions(table, "hydro_id", case.system.hydros.ids, problems, file)
    limits = pl.DataFrame(
        [(plant.min_storage_hm3, plant.max_storage_hm3) for plant in case.plants], ["low", "high"], orient="row"
    )
    table = table.hstack(limits[table["hydro"]])
    hm3, percent, stage = pl.col("storage_hm3"), pl.col("storage_percent"), pl.col("stage_id")
    has_storage = hm3.is_not_null() | percent.is_not_null()
    for fault, column, message, fix in (
        (
            ~stage.is_in(passed),
            "stage_id",
            "this stage has not passed.",
            f"Give {passed[0]} to {passed[-1]}, by the old ids.",
        ),
        (
            has_storage & (stage != passed[-1]),
            "stage_id",
            "only the storage at the end is used.",
            f"Give it for stage {passed[-1]} alone.",
        ),
        (
            hm3.is_not_null() & percent.is_not_null(),
            "storage_percent",
            "storage_hm3 is given too.",
            "Keep one of them.",
        ),
        (
            ~hm3.is_between(0, pl.col("high")),
            "storage_hm3",
            "{storage_hm3:g} hm³ is outside the reservoir's limits, {low:g} to {high:g} hm³.",
            "Give the absolute volume, dead storage included.",
        ),
        (
            ~percent.is_between(0, 100),
            "storage_percent",
            "it is {storage_percent:g}.",
            "Give 0 to 100, of the useful volume.",
        ),
        (pl.col("outflow_m3s") < 0, "outflow_m3s", "it is {outflow_m3s:g}.", "Give 0 or more."),
        (
            pl.all_horizontal(pl.col(_VALUES).is_null()),
            "",
            "this row has no value.",
            f"Give one of {', '.join(_VALUES)}.",
        ),
    ):
        report_rows(problems, file, table.filter(fault), column, message, fix)
    problems.raise_errors()
    return with_positions(table, "stage_id", passed, problems, file)
