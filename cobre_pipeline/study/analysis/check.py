"""All that can be found wrong with a case before any LP is built."""

import os
from collections.abc import Sequence
from pathlib import Path

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.problems import CaseError, Problem, Problems
from cobre_pipeline.hydro.linearized_head import refuse_linearized_head
from cobre_pipeline.policy.terminal import check_terminal
from cobre_pipeline.scenarios.build import build_scenarios
from cobre_pipeline.study.options.checking import Options, apply_options


def check_case(directory: str | os.PathLike[str], options: Options | None = None) -> tuple[Case, tuple[Problem, ...]]:
    """The case and its warnings. Beyond reading it, this fits the inflow model and opens the boundary policy."""
    case = apply_options(load_case(Path(directory)), options or Options())
    problems = Problems(warnings=list(case.warnings))
    for check in (_check_training_models, check_terminal, _check_scenarios):
        try:
            problems.warnings += check(case)
        except CaseError as error:
            problems.errors += error.problems
    problems.raise_errors()
    return case, tuple(problems.warnings)


def _check_scenarios(case: Case) -> Sequence[Problem]:
    return build_scenarios(case).warnings


def _check_training_models(case: Case) -> Sequence[Problem]:
    if case.settings.training.enabled:
        refuse_linearized_head(case)
    return ()
