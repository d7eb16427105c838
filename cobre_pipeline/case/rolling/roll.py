"""Write a case some stages later."""

import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from cobre_pipeline.case.case import KINDS, Case
from cobre_pipeline.case.conditions.reader import BOUNDARY, POST_STUDY, read_conditions
from cobre_pipeline.case.equipment.batteries import Batteries
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.documents.json_file import write_json
from cobre_pipeline.case.files.layout import SCHEMA_FOLDER
from cobre_pipeline.case.formats.rules import Generation
from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.problems import CaseError, Problem, Problems, some
from cobre_pipeline.case.rolling.calendar import Json, rolled_post_study_file, rolled_stages
from cobre_pipeline.case.rolling.conditions import Handover, as_boundary_file, as_initial_file
from cobre_pipeline.case.rolling.documents import Entries, rolled_document
from cobre_pipeline.case.rolling.observed import Observed, add_measurements
from cobre_pipeline.case.rolling.shift import StageShift, stage_shift
from cobre_pipeline.case.rolling.tables import rolled_table, typed_table, with_remaining_noise, write_table
from cobre_pipeline.case.time.reader import read_timeline

_STATISTICS, _OPENINGS = "scenarios/inflow_seasonal_stats.parquet", "scenarios/noise_openings.parquet"
_BOUNDS = "constraints/generic_constraint_bounds.parquet"


def roll_case(
    source: Path,
    target: Path,
    stages: int,
    extend: bool = False,
    simulated: Callable[[Case, StageShift], Observed] | None = None,
    measured: Path | None = None,
) -> tuple[Case, list[Problem]]:
    """The new case, and warnings of what had to be assumed. Raises `CaseError`, and then has written nothing."""
    _check_target(source, target)
    case = load_case(source)
    shift = stage_shift(case.calendar.stages, stages, extend)
    observed = simulated(case, shift) if simulated else Observed()
    if measured:
        add_measurements(observed, measured, case, shift)
    files = CaseFiles(source, Problems(), [file for kind in KINDS.values() for file in kind.files])
    roll = _Roll(case, files, shift, observed, Problems())
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    # The draft lies beside the target, so that a path relative to the case leads to the same place from both.
    with TemporaryDirectory(prefix=f".{target.name}-", dir=target.parent) as name:
        draft = Path(name)
        roll.write(draft)
        try:
            rolled = load_case(draft)
        except CaseError as error:
            told = Problem(str(target), "", "", "the rolled case would have these faults, so it is not written.", "")
            raise CaseError([told, *error.problems]) from None
        shutil.copymode(target.parent, draft)
        if target.exists():
            target.rmdir()
        draft.rename(target)
    return replace(rolled, name=target.name), roll.problems.warnings


def _check_target(source: Path, target: Path) -> None:
    if target.resolve().is_relative_to(source.resolve()):
        message, fix = "this lies in the old case, which is never written to.", "Give a directory beside it."
    elif target.exists() and not (target.is_dir() and not any(target.iterdir())):
        message, fix = "this exists already.", "Give a new directory, or remove this one."
    elif target.suffix.lower() == ".zip":
        message, fix = "the rolled case is written as a directory.", "Leave out the .zip."
    else:
        return
    raise CaseError([Problem(str(target), "", "", message, fix)])


@dataclass(frozen=True)
class _Roll:
    case: Case
    files: CaseFiles
    shift: StageShift
    observed: Observed
    problems: Problems

    def write(self, folder: Path) -> None:
        """The inputs alone. One in which nothing changes is copied as it is."""
        files, entries = self.files, self._entries()
        special = self._conditions() | {"config.json": self._config(folder)}
        special["stages.json"] = rolled_stages(files.raw("stages.json"), self.shift)
        for name in filter(files.exists, sorted(files.inputs)):
            path = folder / files.shown(name).lower()
            path.parent.mkdir(exist_ok=True)
            if name.endswith(".json"):
                document = special.get(name) or self._document(name, entries)
                if document != files.raw(name):
                    write_json(document, path)
                    continue
            elif "stage_id" in files.column_names(name):
                self._write_table(name, entries, path)
                continue
            shutil.copyfile(files.folder / files.shown(name), path)
        if (files.folder / SCHEMA_FOLDER).is_dir():
            shutil.copytree(files.folder / SCHEMA_FOLDER, folder / SCHEMA_FOLDER, copy_function=shutil.copyfile)
        self._warn_of_final_constraints()

    def _entries(self) -> Entries:
        entries: dict[str, dict[int, int]] = {}
        for kind in KINDS.values():
            listed = (self.files.raw(kind.file) or {}).get(kind.key, ())
            stages = {int(e["id"]): int(e["entry_stage_id"]) for e in listed if e.get("entry_stage_id") is not None}
            entries |= {table.id_column: stages for table in kind.tables}
        return entries

    def _document(self, name: str, entries: Entries) -> Json:
        document: Json = rolled_document(self.files.raw(name), self.shift, entries)
        if name == Batteries.kind.file:
            for battery in document[Batteries.kind.key]:
                if battery["id"] in self.observed.charge_mwh:
                    battery["initial_energy_mwh"] = self.observed.charge_mwh[battery["id"]]
                else:
                    message = "no new charge is given, so it starts as the old case did."
                    self.problems.warn(name, f"battery {battery['id']}", "initial_energy_mwh", message, "Edit it.")
        return document

    def _write_table(self, name: str, entries: Entries, path: Path) -> None:
        sheet = self.files.sheet(name)
        assert sheet is not None
        earlier = (*self.case.calendar.pre_study, *self.shift.passed) if name == _STATISTICS else ()
        # Nature repeats its year, whenever the plant was built.
        entries = {} if name.startswith("scenarios/") else entries
        table = rolled_table(typed_table(sheet), self.shift, entries, [period.id for period in earlier])
        if name == _OPENINGS and self.case.uncertainty.openings is not None:
            table = with_remaining_noise(table, self.case, self.shift)
        if table.height or sheet.rows.is_empty():
            write_table(table, sheet, path)

    def _conditions(self) -> dict[str, Json]:
        files, generation, again = self.files, Generation(self.case.generation), Problems()
        conditions = read_conditions(files, again, generation, read_timeline(files, again, generation))
        start = Handover(self.case, conditions, self.observed, self.shift).start(self.problems)
        if conditions.file == BOUNDARY:
            return {BOUNDARY: as_boundary_file(files.raw(BOUNDARY), start, self.shift)}
        documents = {conditions.file: as_initial_file(files.raw(conditions.file), start, bool(conditions.commitments))}
        if files.exists(POST_STUDY):
            documents[POST_STUDY] = rolled_post_study_file(files.raw(POST_STUDY), self.shift)
        return documents

    def _config(self, folder: Path) -> Json:
        """A boundary policy inside the case goes with it, and one outside is pointed at from the new place."""
        config: Json = self.files.raw("config.json")
        boundary = (config.get("policy") or {}).get("boundary")
        if not boundary:
            return config
        if self.shift.added:
            message = f"the study now ends on {self.shift.added[-1][0].end}, and needs this policy's cuts for that day."
            self.problems.warn("config.json", "", "policy.boundary", message, "Check that it has them, with validate.")
        root = self.files.root.resolve()
        policy = (root / boundary["path"]).resolve()
        if Path(boundary["path"]).is_absolute():
            return config
        if policy.is_relative_to(root):
            inside = policy.relative_to(root)
            shutil.copytree(
                self.files.folder / inside, folder / inside, copy_function=shutil.copyfile, dirs_exist_ok=True
            )
            return config
        path = Path(os.path.relpath(policy, folder)).as_posix()
        return config | {"policy": config["policy"] | {"boundary": boundary | {"path": path}}}

    def _warn_of_final_constraints(self) -> None:
        """A target for the end of the horizon keeps its date, and so no longer guards the end of an extended one."""
        if not self.shift.added:
            return
        repeated = next(stage for stage in self.case.stages if stage.time.id == self.shift.added[-1][1].id)
        final, new = ({row.constraint for row in stage.generic_rows} for stage in (self.case.stages[-1], repeated))
        if lost := sorted(final - new):
            message = f"this held in the last stage, to {self.shift.kept[-1].end}. The new last stage lacks it."
            who = some(map(self.case.system.constraints.label, lost))
            self.problems.warn(
                self.files.shown(_BOUNDS), who, "", message, "If it is a target for the end, move its rows."
            )
