"""Tables with a stage_id, rolled, and written as they were: Parquet, or CSV with its separator and decimal mark."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.files.tables.decimals import decimal_marks, to_floats
from cobre_pipeline.case.files.tables.sheet import Sheet, as_text
from cobre_pipeline.case.rolling.documents import Entries
from cobre_pipeline.case.rolling.shift import StageShift

_WHOLE_ENDINGS = ("_id", "_index", "lag")


def typed_table(sheet: Sheet) -> pl.DataFrame:
    """Every column that has a name of its own. Those that hold only numbers are numeric."""
    marks, columns = decimal_marks(sheet.cells), dict[str, pl.Series]()
    for at, (name, cells) in enumerate(zip(sheet.names, sheet.cells, strict=True)):
        if cells.dtype == pl.String:
            numbers = to_floats(cells, sheet.separator, marks).values
            cells = numbers if numbers.count() == cells.count() else cells
        if name.endswith(_WHOLE_ENDINGS) and cells.dtype.is_float() and (cells == cells.floor()).all():
            cells = cells.cast(pl.Int64)
        if name and not sheet.is_row_label(at):
            columns.setdefault(name, cells)
    return pl.DataFrame(columns).filter(pl.any_horizontal(pl.all().is_not_null()))


def rolled_table(table: pl.DataFrame, shift: StageShift, entries: Entries, earlier_ids: Sequence[int]) -> pl.DataFrame:
    """A row with no stage is for all of them, and stays. Rows of `earlier_ids` go to the pre-study periods."""
    stage = pl.col("stage_id")
    column = next((name for name in table.columns if name in entries), None)
    entering = entries[column] if column else {}
    table = table.with_columns(
        _entry=pl.col(column).replace_strict(entering, default=None, return_dtype=pl.Int64)
        if entering and column
        else pl.lit(None, pl.Int64)
    )
    moves = pl.DataFrame(
        [
            (entry, old_id, new_id)
            for entry in {None, *entering.values()}
            for new_id, old_id in ({id_ - shift.offset: id_ for id_ in earlier_ids} | shift.sources(entry)).items()
        ],
        {
            "_entry": pl.Int64,
            "_old": pl.Int64,
            "_new": table["stage_id"].dtype if table["stage_id"].dtype.is_signed_integer() else pl.Int32,
        },
        orient="row",
    )
    joined = table.with_columns(_old=stage.cast(pl.Int64)).join(
        moves, on=["_entry", "_old"], how="left", nulls_equal=True, maintain_order="left_right"
    )
    kept = joined.filter(stage.is_null() | pl.col("_new").is_not_null())
    return kept.with_columns(stage_id="_new").drop("_entry", "_old", "_new")


def with_remaining_noise(openings: pl.DataFrame, case: Case, shift: StageShift) -> pl.DataFrame:
    """A bus or a source has an entry in the noise vector only if it is random in some stage of the study."""
    given = case.uncertainty
    stages = np.isin([stage.id for stage in case.calendar.stages], list(shift.sources().values()))
    is_noisy = (given.load.std_mw[stages] > 0).any(axis=0), given.sources_with_statistics[stages].any(axis=0)
    stays = np.concatenate([np.ones(len(case.system.hydros), dtype=bool), *is_noisy])[given.noise_members]
    index = openings["entity_index"]
    renumbered = pl.Series((np.cumsum(stays) - 1).clip(0)[index.to_numpy()]).cast(index.dtype)
    return openings.with_columns(entity_index=renumbered).filter(stays[index.to_numpy()])


def write_table(table: pl.DataFrame, sheet: Sheet, path: Path) -> None:
    """A workbook becomes CSV, since its writer would round the last digit."""
    if path.suffix.lower() == ".parquet":
        table.write_parquet(path)
        return
    separator = sheet.separator.strip(" ") or ","
    mark = "," if separator != "," and decimal_marks(sheet.cells) == {","} else "."
    floats = (cells for cells in table.get_columns() if cells.dtype.is_float())
    texts = [as_text(cells).str.strip_suffix(".0").str.replace(".", mark, literal=True) for cells in floats]
    table.with_columns(texts).write_csv(path.with_suffix(".csv"), separator=separator)
