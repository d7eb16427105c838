"""What to say of the files and folders of a case that no reader takes."""

import os
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath

from cobre_pipeline.case.files.layout import FOLDERS, MOVED_INPUTS, TABLE_ENDINGS, entries_of, input_named
from cobre_pipeline.case.files.messages import closest, printable
from cobre_pipeline.case.problems import Problems

_OWN_RECORDS = ("conversion_manifest.json",)  # which the NEWAVE converter leaves in the case
_DATA_ENDINGS = (".json", ".parquet", ".csv")
_OTHER_WORKBOOKS = (".xls", ".xlsm", ".xlsb", ".ods")
_HARMLESS = re.compile(
    r"^[.~#]|~$|\.(bak|old|orig|tmp|swp|save|disabled|md|py|ipynb|sh|r|pdf|png|log)$|:zone\.identifier$"
    r"|\.schema\.json$|^__(pycache__|macosx)$"
)
_SET_ASIDE = re.compile(r"(^|[\W_])(old|copy|cópia|copia|backup|bak|orig|original|off|unused|disabled)($|[\W_])")
# A folder with one of these is another case, a policy or the output of a run; their files share names with inputs.
_SELF_CONTAINED = {
    *("config.json", "summary.json", "results.duckdb", "manifest.json", "manifest.bin"),
    *("training", "simulation", "policy", "stochastic", "hydro_models", "openings"),
}
_OUTPUT = re.compile(r"(^|[\W_])(out|outputs?|results?|saidas?|saídas?|resultados?)($|[\W_])")
_DEEPEST = 4  # folders
_MOST_FILES = 2_000  # in one folder of the case, with those below it


@dataclass(frozen=True)
class Strays:
    folder: Path
    inputs: Collection[str]
    read: Collection[str]  # files or folders
    exists: Callable[[str], bool]

    def meant_as(self, name: str) -> str | None:
        """The stray file that seems to be the input `name`."""
        return next((stray for stray in self._unread() if self._input_meant(stray) == name), None)

    def report(self, problems: Problems) -> None:
        """A file that seems to be an input which the case lacks is an error; other data files get a warning."""
        # After an error, a reader may have stopped short of a file that it would have read.
        all_readers_ran = not problems.errors
        for name in self._unread():
            shown, meant = "/".join(map(printable, name.split("/"))), self._input_meant(name)
            if input_named(name) in self.inputs:
                if all_readers_ran:
                    message = "this file is not used with the format and settings of this case."
                    problems.warn(shown, "", "", message, "Remove it, or check the settings in config.json.")
            elif name.lower() in MOVED_INPUTS:
                fix = f"Move it to {MOVED_INPUTS[name.lower()]}; the content is the same."
                problems.error(shown, "", "", "this input has another name and place now.", fix)
            elif meant and not self.exists(meant):
                self._report_misplaced(name, shown, meant, problems)
            elif _is_among_inputs(name) and name.lower().endswith(_DATA_ENDINGS) and name not in _OWN_RECORDS:
                problems.warn(shown, "", "", "this file is not an input, and is not read.", "Rename or remove it.")
        self._report_closed_folders(problems)

    def _report_misplaced(self, name: str, shown: str, meant: str, problems: Problems) -> None:
        """A file in some other folder may be kept there on purpose, unless its proper folder has no input at all."""
        proper = PurePosixPath(meant).parent
        is_lost = not any(PurePosixPath(done.lower()).parent == proper for done in self.read)
        is_error = (_is_among_inputs(name) or is_lost) and not _SET_ASIDE.search(name.lower())
        if name.lower().endswith(_OTHER_WORKBOOKS) and meant.endswith(".parquet"):
            cause, fix = "this kind of workbook is not read", f"Save it as {meant.replace('.parquet', '.xlsx')}."
        else:
            ending = next((ending for ending in TABLE_ENDINGS if ending in name.lower()), ".parquet")
            cause, fix = "no input has this name and place", f"Did you mean {meant.replace('.parquet', ending)}?"
        message = f"{cause}, so it {'would be' if is_error else 'is'} ignored."
        fix += " To set it aside, end its name or its folder's with .bak."
        (problems.error if is_error else problems.warn)(shown, "", "", message, fix)

    def _report_closed_folders(self, problems: Problems) -> None:
        for path in entries_of(self.folder):
            is_input_folder, shown = _is_input_folder(path.name), printable(path.name)
            report = problems.error if is_input_folder else problems.warn
            if _HARMLESS.search(path.name.lower()) or path.name in self.read:
                continue
            if _is(Path.is_dir, path) and not os.access(path, os.R_OK | os.X_OK):
                report(shown, "", "", "this folder cannot be read, nor any input in it.", "Check its permissions.")
            elif _is(Path.is_symlink, path) and not _is(Path.exists, path):
                report(shown, "", "", "this is a broken link, so no input behind it is read.", "Mend or remove it.")
            elif _is(Path.is_file, path) and path.name.lower().removesuffix(".zip").removesuffix(".lnk") in FOLDERS:
                report = problems.warn if _is(Path.is_dir, path.with_suffix("")) else problems.error
                report(shown, "", "", "this is a file, and inputs are read from a folder.", "Put the folder here.")

    def _unread(self) -> list[str]:
        paths = (found for path in entries_of(self.folder) for found in islice(_files(path, 0), _MOST_FILES))
        names = (path.relative_to(self.folder) for path in paths)
        return [name.as_posix() for name in names if not any(name.is_relative_to(done) for done in self.read)]

    def _input_meant(self, name: str) -> str | None:
        """The input that a stray file seems to be, whatever its folder and ending."""
        path = PurePosixPath(name.lower())
        by_stem = {PurePosixPath(known).stem: known for known in self.inputs}
        stem = re.sub(r"[\s-]+", "_", path.name.partition(".")[0].strip())
        if _SET_ASIDE.search(path.name):
            return None
        if not _is_among_inputs(name):
            return by_stem.get(stem) if path.suffix in (".json", *TABLE_ENDINGS) else None
        if path.suffix in (".yaml", ".yml") and len(path.parts) == 1:
            return None  # studies and dispatches may be kept beside the case
        is_input_like = path.suffix in _DATA_ENDINGS or len(path.parts) > 1
        return by_stem.get(closest(stem, by_stem, cutoff=0.75 if is_input_like else 0.9) or "")


def _is(test: Callable[[Path], bool], path: Path) -> bool:
    """False for what lies in a folder that may not be entered."""
    try:
        return test(path)
    except OSError:
        return False


def _is_input_folder(name: str) -> bool:
    return closest(name, FOLDERS, cutoff=0.85) is not None


def _is_among_inputs(name: str) -> bool:
    """At the top of the case, or below one of its own folders or a misspelling of one."""
    top, below, _ = name.partition("/")
    return not below or _is_input_folder(top)


def _files(path: Path, depth: int) -> Iterator[Path]:
    if _HARMLESS.search(path.name.lower()):
        return
    if not _is(Path.is_dir, path):
        yield path
        return
    entries = entries_of(path)
    is_foreign = _OUTPUT.search(path.name.lower()) or any(entry.name.lower() in _SELF_CONTAINED for entry in entries)
    if depth < _DEEPEST and (not is_foreign or (depth == 0 and _is_input_folder(path.name))):
        for entry in entries:
            yield from _files(entry, depth + 1)
