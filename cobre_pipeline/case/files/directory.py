"""The files of a case directory, each read once and checked for form."""

import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from cobre_pipeline.case.files.archive import is_archive, on_disk
from cobre_pipeline.case.files.documents.entities import Entities, check_entities, listed_under
from cobre_pipeline.case.files.documents.json_file import read_json
from cobre_pipeline.case.files.documents.validation import Model, validate
from cobre_pipeline.case.files.layout import HISTORY, INPUTS, entries_of, input_named
from cobre_pipeline.case.files.messages import Faults, UnreadableError, folded, printable
from cobre_pipeline.case.files.strays import Strays
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.files.tables.convert import conform
from cobre_pipeline.case.files.tables.csv_file import read_csv
from cobre_pipeline.case.files.tables.parquet_file import read_parquet
from cobre_pipeline.case.files.tables.sheet import Sheet
from cobre_pipeline.case.files.tables.wide import long_history
from cobre_pipeline.case.files.tables.workbook import read_workbook
from cobre_pipeline.case.problems import Problems

_Content = TypeVar("_Content")

# Copying a case, or saving a workbook just after exporting it, leaves the two files closer in time than this.
_EDITED_LATER_SECONDS = 600


class CaseFiles:
    """Names are relative, as in "system/hydros.json"; a ".parquet" name also matches its ".csv" or ".xlsx".

    Letter case is ignored, so that a case from Windows loads the same everywhere.
    """

    def __init__(self, root: Path, problems: Problems, equipment_inputs: Collection[str] = (), only: str = "") -> None:
        """With `only`, all other files of `root` are as if they were not there."""
        self.inputs = INPUTS | set(equipment_inputs)
        self.root = root  # a directory or a zip archive
        self.folder = on_disk(root)
        self._problems = problems
        self._matches: dict[str, list[str]] = {input_named(only): [only]} if only else {}
        self._contents: dict[str, Any] = {}
        self._read: set[str] = set()
        self._strays = Strays(self.folder, self.inputs, self._read, self.exists)

    @property
    def case_name(self) -> str:
        """A folder's name may be in another encoding, whose bytes no database or report would take."""
        name = self.root.stem if is_archive(self.root) else self.root.resolve().name
        return os.fsencode(name).decode(errors="replace")

    def exists(self, name: str) -> bool:
        return bool(self._matching(name))

    def shown(self, name: str) -> str:
        """The name that the file really has, for messages."""
        return next(iter(self._matching(name)), name)

    def mark_read(self, name: str) -> None:
        """Keep `report_unread` quiet about a file or folder that the caller has dealt with in another way."""
        self._read.update(self._matching(name))

    def raw(self, name: str) -> Any:
        """The parsed JSON object; None if the file is absent or broken."""
        return self._content(name, read_json)

    def document(self, name: str, model: type[Model], required: bool = False) -> Model | None:
        self._require(name, required)
        data = self.raw(name)
        return None if data is None else validate(data, model, self._problems, self.shown(name))

    def entities(
        self,
        name: str,
        key: str,
        model: type[Model],
        noun: str,
        required: bool = False,
        id_field: str = "id",
        other_keys: Sequence[str] = (),
    ) -> Entities[Model]:
        """Check each entry of the list under `key` on its own, and refuse repeated ids.

        `noun` names an entry in messages ("hydro"). The caller checks `other_keys` itself, through `raw`.
        """
        self._require(name, required)
        data = self.raw(name)
        with Faults(self._problems, self.shown(name)) as faults:
            if data is not None and (entries := listed_under(data, key, other_keys, faults)) is not None:
                return check_entities(entries, model, noun, id_field, faults)
        return Entities(complete=not required and not self.exists(name))

    def sheet(self, name: str) -> Sheet | None:
        """A table as its file has it, but for a wide history, which is made long; None if absent or broken."""
        return self._content(name, self._read_history if name == HISTORY else _read_sheet)

    def column_names(self, name: str) -> tuple[str, ...]:
        """A table's header in lower case, for telling layouts apart; empty if absent or broken."""
        sheet = self.sheet(name)
        return () if sheet is None else sheet.names

    def table(
        self, name: str, columns: Sequence[Column], required: bool = False, expects_rows: bool = True
    ) -> pl.DataFrame | None:
        """Exactly `columns`, and `row`, the user's row number; None if the file is absent or broken."""
        self._require(name, required)
        if (sheet := self.sheet(name)) is not None:
            with Faults(self._problems, self.shown(name)) as faults:
                table = conform(sheet, columns, faults)
                if table is not None and table.is_empty() and expects_rows:
                    fix = "Export it again, or remove it if that is as meant."
                    faults.warn("", "", "the table has a header and no rows.", fix)
                return table
        return None

    def report_unread(self) -> None:
        """Report every file that no reader asked for."""
        self._strays.report(self._problems)

    def _matching(self, name: str) -> list[str]:
        """A workbook comes last, since beside another file of the table it is only that file's source."""
        if name not in self._matches:
            paths = [self.folder]
            for part in name.lower().split("/"):
                paths = [path for folder in paths for path in entries_of(folder) if input_named(path.name) == part]
            found = (path.relative_to(self.folder).as_posix() for path in paths)
            self._matches[name] = sorted(found, key=_is_workbook)
        return self._matches[name]

    def _require(self, name: str, required: bool) -> None:
        if required and not self.exists(name):
            fix = "Add it."
            if stray := self._strays.meant_as(name):
                self._read.add(stray)
                fix = f"Did you mean {name} when you named {printable(stray)}?"
            self._problems.error(name, "", "", "this file is missing.", fix)

    def _content(self, name: str, read: Callable[[Path, Faults], _Content]) -> _Content | None:
        if name not in self._contents and self.exists(name):
            self._contents[name] = None
            self.mark_read(name)
            found, *others = self._matching(name)
            with Faults(self._problems, found) as faults:
                if others and _is_workbook(others[0]) == _is_workbook(found):
                    raise UnreadableError(f"{others[0]} is there too, and they are the same input.", "Keep only one.")
                self._contents[name] = read(self.folder / found, faults)
                if others and _seconds(self.folder / others[0]) > _seconds(self.folder / found) + _EDITED_LATER_SECONDS:
                    message = f"{others[0]} was saved later, but this file is the one that is read."
                    faults.warn("", "", message, "Export the workbook again, or remove this file to read the workbook.")
        return self._contents.get(name)

    def _read_history(self, path: Path, faults: Faults) -> Sheet | None:
        sheet = _read_sheet(path, faults)
        plants: dict[str, list[int]] = {}
        hydros = (self.raw("system/hydros.json") or {}).get("hydros")
        for hydro in hydros if isinstance(hydros, list) else ():
            if isinstance(hydro, dict) and isinstance(hydro.get("name"), str) and type(hydro.get("id")) is int:
                plants.setdefault(folded(hydro["name"]), []).append(hydro["id"])
        return sheet and long_history(sheet, plants, faults)


def _is_workbook(name: str) -> bool:
    return name.lower().endswith(".xlsx")


def _seconds(path: Path) -> float:
    return path.lstat().st_mtime


def _read_sheet(path: Path, faults: Faults) -> Sheet | None:
    if _is_workbook(path.name):
        return read_workbook(path, faults)
    return read_csv(path, faults) if path.suffix.lower() == ".csv" else read_parquet(path)
