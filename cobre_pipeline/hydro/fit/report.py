"""How far a set of planes is from the exact function."""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.hydro.fit.optimized import MOST_PLANES, fit_optimized
from cobre_pipeline.hydro.fit.region import FitProblem
from cobre_pipeline.hydro.fit.weighting import region_points
from cobre_pipeline.hydro.planes import FIT_ERROR_LIMIT_PERCENT, FitReport, envelope_mw


def with_errors(report: FitReport, planes: Floats, problem: FitProblem) -> FitReport:
    """Where the error is large, a fit with no limit on its planes shows how much of it planes can remove."""
    report = _measured(report, planes, problem)
    if report.error_percent <= FIT_ERROR_LIMIT_PERCENT or report.method == "refit":
        return report
    free = replace(problem, spec=replace(problem.spec, max_planes=MOST_PLANES, reduction=None))
    best = _measured(report, fit_optimized(free, region_points(free)), problem)
    return replace(report, nonconcave_error_mw=min(best.mean_error_mw, report.mean_error_mw))


def _measured(report: FitReport, planes: Floats, problem: FitProblem) -> FitReport:
    """On the dense points."""
    points, capacity = problem.dense_points, problem.capacity_mw
    exact, limit = np.minimum(problem.dense_mw, capacity), envelope_mw(planes, *points.coordinates)
    allowed = np.minimum(limit, capacity)
    error = allowed - exact
    unscaled = allowed if report.method == "precomputed" else np.minimum(limit / report.kappa, capacity)
    return replace(
        report,
        mean_exact_mw=float(points.weight @ exact),
        mean_error_mw=float(points.weight @ np.abs(error)),
        signed_error_mw=float(points.weight @ error),
        worst_over_mw=max(0.0, float(error.max())),
        worst_under_mw=max(0.0, -float(error.min())),
        discarded_mw=float(points.weight @ (unscaled - allowed)),
    )
