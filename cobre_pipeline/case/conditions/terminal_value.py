"""The value of what is left at the end of the horizon: the policy that gives it, or a warning that there is none."""

from collections.abc import Sequence
from pathlib import Path

from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.files.archive import on_disk
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.messages import printable
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.settings.model import Boundary
from cobre_pipeline.case.settings.schema import BoundaryPolicy

_FILE = "config.json"


def read_boundary(boundary: BoundaryPolicy | None, files: CaseFiles, problems: Problems) -> Boundary | None:
    if boundary is None:
        return None
    if boundary.source_stage is not None:
        fix = "Remove it; the cuts are those of the other study's stage that ends when this study does."
        problems.error(_FILE, "", "policy.boundary.source_stage", "choosing the stage by number is not supported.", fix)
    path, shown = files.root / boundary.path, printable(boundary.path)
    try:
        found = policy_folder(path.resolve())
    except (OSError, ValueError):
        found = None
    if found is None:
        message = f"there is no policy (manifest.json or manifest.bin) in {shown}, relative to the case."
        fix = "Run the longer study, with Cobre Pipeline or Novomodelo 0.23, and give its output directory here."
        problems.error(_FILE, "", "policy.boundary.path", message, fix)
    return Boundary((found or files.root).resolve(), boundary.strict)


def warn_of_no_terminal_value(stages: Sequence[Stage], boundary: Boundary | None, problems: Problems) -> None:
    hydros = stages[-1].hydros
    if boundary is None and (hydros.max_storage_hm3 > hydros.min_storage_hm3)[~hydros.absent].any():
        message = "water left at the end of the study has no value, so the last stages run the reservoirs down."
        fix = "Read the results well before the end, or point policy.boundary.path at the output of a longer study."
        problems.warn(_FILE, "", "policy.boundary", message, fix)


def policy_folder(path: Path) -> Path | None:
    """A policy, ours or a binary one, is named by its own folder or by the output folder of its study."""
    for folder in (path / "policy", path):
        if any((on_disk(folder) / name).is_file() for name in ("manifest.json", "manifest.bin")):
            return folder
    return None
