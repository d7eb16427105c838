"""Read one file through the file layer."""

from datetime import date

from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.problems import Problems

COLUMNS = (
    Column("hydro_id", int, key=True),
    Column("date", date, key=True),
    Column("value_m3s", float),
    Column("weight", float, required=False),
)


def case_files(folder, name, content):
    """The folder's files, after writing `content` to `name`, and where their problems will go."""
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    problems = Problems()
    return CaseFiles(folder, problems), problems


def read_table(folder, content, ending="csv"):
    """The rows under `COLUMNS`, without their numbers, or None; and the problems."""
    files, problems = case_files(folder, f"flows.{ending}", content)
    table = files.table("flows.parquet", COLUMNS)
    assert (table is None) == bool(problems.errors)
    return None if table is None else table.drop("row").rows(), problems


def only_error(problems):
    assert len(problems.errors) == 1, problems.errors
    return str(problems.errors[0])
