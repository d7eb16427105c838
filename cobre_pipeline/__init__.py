"""Hydrothermal planning with SDDP.

Every worker process imports this package, so the functions here import what they need when they are called.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.study.errors import StudyError

if TYPE_CHECKING:
    from cobre_pipeline.case.case import Case
    from cobre_pipeline.study.summary import Summary

__all__ = ["CaseError", "StudyError", "load_case", "run"]


def run(case: str | os.PathLike[str], output: str | os.PathLike[str], **options: Any) -> Summary:
    """Run whatever is stale in the study of `case` in `output`, and return its summary.

    The options are iterations, forward_passes, simulations, seed, workers, cluster, fit_method, simulation_model,
    stepped_rules, refit_from and history. Raises `CaseError` for bad input, and `StudyError` if the output cannot
    be written. Each step and iteration is logged to the logger "cobre_pipeline", at level INFO.
    """
    from cobre_pipeline.study.options import options_of
    from cobre_pipeline.study.progress import log_progress
    from cobre_pipeline.study.study import Study

    return Study(case, output, options_of(**options), log_progress).run_and_finish()


def load_case(path: str | os.PathLike[str]) -> Case:
    """The validated case, or `CaseError` with all its problems."""
    from cobre_pipeline.case import load

    return load.load_case(Path(path).expanduser())
