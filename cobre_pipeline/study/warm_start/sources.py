"""Where the policy is that a study starts from, or that it simulates in place of training."""

from pathlib import Path
from typing import NamedTuple

from cobre_pipeline.case.conditions.terminal_value import policy_folder
from cobre_pipeline.case.files.archive import on_disk
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.policy.given import policy_files
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.history.kept import kept_policies
from cobre_pipeline.study.options.declared import LAST
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.warm_start.stored import checksum_of


class Source(NamedTuple):
    folder: Path | None  # None if the study's own policy, or its base's, has yet to be trained
    is_own: bool = False


def warm_start_source(context: StepContext) -> Source | None:
    options, output = context.options, context.output.directory
    path = options.warm_start or context.case.settings.training.warm_start
    if path is None or not context.case.settings.training.enabled:
        return None
    # The peer reads and writes its policy in one place, so a case's own setting may well name nothing yet.
    if path == LAST or _is_own(path, output) or not (options.warm_start or policy_folder(path)):
        return Source(_own_last(output), is_own=True)
    return Source(policy_folder(path) if path == options.reuse else _required(path, "warm_start"))


def given_policy(context: StepContext) -> Path | None:
    """None if the study trains, or takes whatever policy is in its output."""
    settings, path = context.case.settings.training, context.options.policy
    if settings.enabled:
        return None
    if path and _is_own(path, context.output.directory):
        message = "this is the study's own output, so the run would replace its own input."
        fix = "Give this run another output directory, or name an entry of its history."
        raise CaseError([Problem("options", "", "policy", message, fix)])
    if path:
        return _required(path, "policy")
    if settings.policy is None or _is_own(settings.policy, context.output.directory):
        return None
    return _required(settings.policy, "policy.path", "config.json")


def policy_fingerprint(folder: Path) -> str:
    return fingerprint([checksum_of(path) for path in policy_files(folder)])


def _is_own(path: Path, output: Path) -> bool:
    return path.resolve() in (output, output / "policy")


def _required(path: Path, field: str, file: str = "options") -> Path:
    if folder := policy_folder(path):
        return on_disk(folder)
    fix = "Give the output directory of a trained study, or the folder of its policy."
    raise CaseError([Problem(file, "", field, f"there is no policy in {path}.", fix)])


def _own_last(output: Path) -> Path | None:
    """The present one, unless that is a short trial which has displaced the last night's."""
    kept = kept_policies(output)
    nightly = next((policy for policy in kept if policy.facts.get("starts_from_own_policy")), None)
    if nightly and kept[0].facts.get("lp_solves", 0) < nightly.facts["lp_solves"]:
        return policy_folder(nightly.folder) or policy_folder(output)
    return policy_folder(output)
