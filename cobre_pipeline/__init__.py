"""Hydrothermal planning with SDDP.

Every worker process imports this package, so the functions here import what they need when they are called.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.study.errors import StudyError

if TYPE_CHECKING:
    from cobre_pipeline.case.case import Case
    from cobre_pipeline.policy.value_function import ValueFunction
    from cobre_pipeline.sddp.stopping import Iteration
    from cobre_pipeline.study.progress.reports import Progress
    from cobre_pipeline.study.storage.summary import Summary

__all__ = ["CaseError", "StudyError", "load_case", "load_policy", "run"]


def run(
    case: str | os.PathLike[str] | Case,
    output: str | os.PathLike[str],
    *,
    on_iteration: Callable[[Iteration], object] | None = None,
    **options: Any,
) -> Summary:
    """Run whatever is stale in the study of `case`, a directory or a loaded case, and return its summary.

    The options are those of `cobre-pipeline run --help`, with underscores. `on_iteration` gets each training iteration,
    and ends training by returning True. Raises `CaseError` for bad input, and `StudyError` if the output cannot be
    written. Each step and iteration is logged to the logger "cobre_pipeline", at level INFO.
    """
    from cobre_pipeline.study.options.checking import options_of
    from cobre_pipeline.study.progress.reports import log_progress
    from cobre_pipeline.study.study import Study

    def on_progress(progress: Progress) -> object:
        log_progress(progress)
        return on_iteration and progress.iteration and on_iteration(progress.iteration)

    return Study(case, output, options_of(**options), on_progress).run_and_finish()


def load_case(path: str | os.PathLike[str]) -> Case:
    """The validated case, or `CaseError` with all its problems."""
    from cobre_pipeline.case import load

    return load.load_case(Path(path).expanduser())


def load_policy(path: str | os.PathLike[str]) -> ValueFunction:
    """The policy in an output or in a policy folder, to ask for its future cost and water values at any state."""
    from cobre_pipeline.policy.given import read_given
    from cobre_pipeline.policy.value_function import ValueFunction

    return ValueFunction(read_given(Path(path).expanduser()))
