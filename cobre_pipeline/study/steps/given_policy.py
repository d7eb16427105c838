"""A policy that is taken as it is, in place of training."""

from pathlib import Path

from cobre_pipeline.case.problems import Problem
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.files import write_policy
from cobre_pipeline.policy.given import read_given
from cobre_pipeline.policy.matching.nodes import fit_policy
from cobre_pipeline.policy.model import Policy
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.staleness.records import Inputs
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.warm_start.sources import given_policy, policy_fingerprint
from cobre_pipeline.study.warm_start.stored import checksum_of

POLICY_FILES = tuple(f"policy/{name}" for name in ("manifest.json", "cuts.parquet", "states.parquet"))


def given_inputs(context: StepContext) -> Inputs:
    if folder := given_policy(context):
        parts = context.fingerprints.parts
        return {
            "the policy": policy_fingerprint(folder),
            "the boundary policy": fingerprint(context.terminal),
            **{name: parts[name] for name in ("the calendar", "the entities or their names")},
        }
    files = [context.output.directory / name for name in POLICY_FILES]
    return {"the policy": fingerprint([checksum_of(path) for path in files if path.is_file()])}


def take_policy(context: StepContext, staging: Path) -> tuple[Policy | None, tuple[Problem, ...]]:
    """The one that is named, fitted to this case; or else the one in the output, if there is one. And warnings."""
    if folder := given_policy(context):
        context.output.check_ours(POLICY_FILES)
        place = ("options", "", "policy") if context.options.policy else ("config.json", "", "policy.path")
        fitted = read_given(folder), context.case, context.templates(), context.scenarios(), context.terminal
        policy, warnings = fit_policy(*fitted, place)
        write_policy(policy, staging / "policy")
        legend.write(context.case, staging / "policy")
        message = "nothing was trained: the policy is a given one, which need not be the best for this case."
        return policy, (Problem(*place, message, "There is no bound; train to get one."), *warnings)
    if not any((context.output.directory / name).exists() for name in POLICY_FILES):
        return None, ()
    message = "training is off, so the policy is the one already in the output, whatever it was trained for."
    fix = "Turn training on for a policy of this case."
    return context.policy(), (Problem("config.json", "", "training.enabled", message, fix),)
