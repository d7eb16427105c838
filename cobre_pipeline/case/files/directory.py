"""The files of a case directory, each read once and checked for form."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from cobre_pipeline.case.files.documents.entities import Entities, check_entities, listed_under
from cobre_pipeline.case.files.documents.json_file import read_json
from cobre_pipeline.case.files.documents.validation import Model, validate
from cobre_pipeline.case.files.layout import INPUTS, entries_of, input_meant, report_strays, unread_files
from cobre_pipeline.case.files.messages import Faults, UnreadableError, printable
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.files.tables.convert import conform
from cobre_pipeline.case.files.tables.csv_file import read_csv
from cobre_pipeline.case.files.tables.parquet_file import read_parquet
from cobre_pipeline.case.files.tables.sheet import Sheet
from cobre_pipeline.case.problems import Problems

_Content = TypeVar("_Content")


class CaseFiles:
    """Names are relative, as in "system/hydros.json"; a ".parquet" name also matches its ".csv".

    Letter case is ignored, so that a case from Windows loads the same everywhere.
    """

    def __init__(self, root: Path, problems: Problems, equipment_inputs: Collection[str] = ()) -> None:
        self.root = root
        self._inputs = INPUTS | set(equipment_inputs)
        self._problems = problems
        self._matches: dict[str, list[str]] = {}
        self._contents: dict[str, Any] = {}
        self._read: set[str] = set()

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

    def column_names(self, name: str) -> tuple[str, ...]:
        """A table's header in lower case, for telling layouts apart; empty if absent or broken."""
        sheet = self._content(name, _read_sheet)
        return () if sheet is None else sheet.names

    def table(self, name: str, columns: Sequence[Column], required: bool = False) -> pl.DataFrame | None:
        """Exactly `columns`, and `row`, the user's row number; None if the file is absent or broken."""
        self._require(name, required)
        if (sheet := self._content(name, _read_sheet)) is not None:
            with Faults(self._problems, self.shown(name)) as faults:
                return conform(sheet, columns, faults)
        return None

    def report_unread(self) -> None:
        """Report every file that no reader asked for."""
        report_strays(unread_files(self.root, self._read), self._inputs, self.exists, self._problems)

    def _matching(self, name: str) -> list[str]:
        if name not in self._matches:
            paths = [self.root]
            for part in name.lower().split("/"):
                wanted = (part, part.replace(".parquet", ".csv"))
                paths = [path for folder in paths for path in entries_of(folder) if path.name.lower() in wanted]
            self._matches[name] = [path.relative_to(self.root).as_posix() for path in paths]
        return self._matches[name]

    def _require(self, name: str, required: bool) -> None:
        if required and not self.exists(name):
            strays = [
                stray for stray in unread_files(self.root, self._read) if input_meant(stray, self._inputs) == name
            ][:1]
            self._read.update(strays)
            fix = f"Did you mean {name} when you named {printable(strays[0])}?" if strays else "Add it."
            self._problems.error(name, "", "", "this file is missing.", fix)

    def _content(self, name: str, read: Callable[[Path, Faults], _Content]) -> _Content | None:
        if name not in self._contents and self.exists(name):
            self._contents[name] = None
            self.mark_read(name)
            found, *others = self._matching(name)
            with Faults(self._problems, found) as faults:
                if others:
                    raise UnreadableError(f"{others[0]} is there too, and they are the same input.", "Keep only one.")
                self._contents[name] = read(self.root / found, faults)
        return self._contents.get(name)


def _read_sheet(path: Path, faults: Faults) -> Sheet | None:
    return read_csv(path, faults) if path.suffix.lower() == ".csv" else read_parquet(path)
