"""A stage LP without the production planes that matter least.

Planes are three quarters of the rows of a national LP, and more than half of its pivots move a plant from one plane to
the next. A small plant takes as many as a large one, for a few MW. Leaving rows out can only lower the optimum.
"""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.program import Labels, Matrix

# A plane goes if the plant gains less than this share of all plants' capacity by it, on average over its range.
# Tuned on the Brazilian system, where that is 1 MW.
LEAST_EFFECT = 1e-5
_POINTS = 96
_SHARE_SPILLING = 0.25


def few_planes(problem: StageProblem, template: StageTemplate) -> StageProblem:
    reduced = problem.reduced
    program, matrix = reduced.program, reduced.program.matrix.csr()
    planes = np.flatnonzero(template.row_labels.with_role("production_plane")[reduced.rows])
    generation = _generation_columns(problem, template.row_labels)
    entries = matrix[planes][:, generation].tocoo()
    if not entries.nnz or entries.nnz != len(planes):
        return problem
    column = generation[entries.col]
    to_mw = reduced.scaling.column[column] / entries.data
    points = _operating_points(problem, template)
    points[generation] = 0.0
    limits_mw = (program.row_upper[planes, None] - matrix[planes] @ points) * to_mw[:, None]
    capacity_mw = program.upper * reduced.scaling.column
    least_mw, kept = LEAST_EFFECT * capacity_mw[np.unique(column)].sum(), np.ones(len(reduced.rows), dtype=np.bool_)
    for plant in np.unique(column):
        mine = column == plant
        kept[planes[mine]] = _planes_that_matter(limits_mw[mine], float(capacity_mw[plant]), least_mw)
    return with_rows_kept(problem, kept)


def idle_planes(problem: StageProblem, labels: Labels, kept: Bools) -> Bools:
    """The planes of plants whose generation counts in none of the other `kept` rows."""
    matrix, planes = problem.reduced.program.matrix.csr(), labels.with_role("production_plane")[problem.reduced.rows]
    counted = np.intersect1d(_generation_columns(problem, labels), matrix[kept & ~planes].indices)
    return np.asarray(planes & (np.diff(matrix[:, counted].indptr) == 0))


def with_rows_kept(problem: StageProblem, kept: Bools) -> StageProblem:
    if kept.all():
        return problem
    reduced, program = problem.reduced, problem.reduced.program
    limits = {"row_lower": program.row_lower[kept], "row_upper": program.row_upper[kept]}
    program = replace(program, matrix=Matrix.of(program.matrix.csr()[kept]), **limits)
    scaling = replace(reduced.scaling, row=reduced.scaling.row[kept])
    return replace(problem, reduced=replace(reduced, program=program, scaling=scaling, rows=reduced.rows[kept]))


def _generation_columns(problem: StageProblem, labels: Labels) -> Ints:
    """Those that planes limit and that feed a bus."""
    matrix, rows = problem.reduced.program.matrix.csr(), problem.reduced.rows
    planes = matrix[labels.with_role("production_plane")[rows]]
    return np.intersect1d(planes.indices[planes.data > 0], matrix[labels.with_role("power_balance")[rows]].indices)


def _operating_points(problem: StageProblem, template: StageTemplate) -> Floats:
    """By [scaled column, point]: spread over the bounds. Some have every plant at its limits, and spilling."""
    reduced, random = problem.reduced, np.random.default_rng(0)
    lower, upper, scale = reduced.program.lower, reduced.program.upper, reduced.scaling.column
    bounded = np.isfinite(lower) & np.isfinite(upper)
    share, spilling = random.random((len(lower), _POINTS)), np.arange(_POINTS) < _SHARE_SPILLING * _POINTS
    points = np.zeros(share.shape)
    points[bounded] = lower[bounded, None] + np.where(spilling, 1.0, share[bounded]) * (upper - lower)[bounded, None]
    # A spill is taken to be up to as large as the largest flow that shares a row with it, which is the turbines'.
    (spills,) = template.column_labels.with_role("spillage")[reduced.columns].nonzero()
    rows = abs(reduced.program.matrix.csr()[template.row_labels.with_role("production_plane")[reduced.rows]]).sign()
    is_flow = np.array(template.column_labels.units)[template.column_labels.family[reduced.columns]] == "m³/s"
    flow_m3s = (rows[:, spills].T @ rows).sign().multiply(np.where(bounded & is_flow, upper * scale, 0.0))
    points[spills] = (flow_m3s.max(axis=1).toarray().ravel() / scale[spills])[:, None] * share[spills] * spilling
    ending = dict(zip(problem.outgoing_keys, problem.outgoing, strict=True))
    for key, start in zip(problem.incoming_keys, problem.incoming, strict=True):
        if key in ending:
            points[start] = points[ending[key]] * scale[ending[key]] / scale[start]
    return points


def _planes_that_matter(limits_mw: Floats, capacity_mw: float, least_mw: float) -> Bools:
    """`limits_mw` is by [plane, point]. The plane whose loss adds least goes first, and one always stays."""
    kept, at = np.ones(len(limits_mw), dtype=np.bool_), np.arange(limits_mw.shape[1])
    limits_mw = np.minimum(limits_mw, capacity_mw)
    for _ in range(len(kept) - 1):
        limits = np.where(kept[:, None], limits_mw, np.inf)
        lowest = limits.argmin(axis=0)
        least, limits[lowest, at] = limits[lowest, at], np.inf
        gain_mw = np.bincount(lowest, limits.min(axis=0) - least, len(kept)) / len(at)
        weakest = int(np.where(kept, gain_mw, np.inf).argmin())
        if gain_mw[weakest] >= least_mw:
            break
        kept[weakest] = False
    return kept
