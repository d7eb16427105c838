"""HiGHS: loading a program, and solving it until the answer can be trusted."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.program import Program

Highs = Any  # highspy's own stubs do not cover the array calls

_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_ROW_WISE, _MINIMIZE = 2, 1

OPTIONS: dict[str, str | int | float] = {
    "output_flag": False,
    "parallel": "off",
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 1,  # dual
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
    "small_matrix_value": 1e-12,
}

# Each rung starts from no basis.
_LADDER: tuple[dict[str, str | int | float], ...] = (
    {"dual_simplex_cost_perturbation_multiplier": 1.0},
    {"dual_simplex_cost_perturbation_multiplier": 1.0, "presolve": "on", "simplex_scale_strategy": 2},
    {"simplex_strategy": 4, "simplex_scale_strategy": 4},
    {"solver": "ipm", "presolve": "on", "simplex_scale_strategy": 2},
)
# Left to itself HiGHS may finish on factors that many pivots have worn, which nearly parallel cuts make inexact.
FRESH_FACTORS: dict[str, str | int | float] = {"no_unnecessary_rebuild_refactor": False}
_INFEASIBLE_VERDICTS = 2  # from no basis, since a warm start can report infeasibility by mistake


class SolverError(RuntimeError):
    """HiGHS gave no usable answer under any setting."""


@dataclass
class Effort:
    solves: int = 0
    pivots: int = 0
    retries: int = 0

    def add(self, other: "Effort") -> None:
        self.solves += other.solves
        self.pivots += other.pivots
        self.retries += other.retries


def new_highs() -> Highs:
    """On one thread: left to itself, HiGHS starts one for every core, in every worker."""
    highs: Highs = highspy.Highs()
    set_options(highs, OPTIONS | {"threads": 1})
    if highs.run() == highspy.HighsStatus.kError:
        # The calling program has used HiGHS with another count, which then holds for the whole process.
        set_options(highs, {"threads": 0})
    return highs


def load(program: Program, highs: Highs | None = None) -> Highs:
    highs = highs or new_highs()
    matrix, columns = program.matrix, len(program.cost)
    shape = (columns, len(program.row_lower), len(matrix.values), _ROW_WISE, _MINIMIZE, 0.0)
    bounds = (program.lower, program.upper, program.row_lower, program.row_upper)
    continuous = np.zeros(columns, dtype=np.int32)
    status = highs.passModel(*shape, program.cost, *bounds, matrix.starts, matrix.columns, matrix.values, continuous)
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the LP: its numbers are too far apart. Look for an input in the wrong unit.")
    # Without cost perturbation the simplex can cycle; the limit hands such a solve to the ladder.
    highs.setOptionValue("simplex_iteration_limit", 10_000 + 20 * (columns + len(program.row_lower)))
    return highs


def set_options(highs: Highs, options: dict[str, str | int | float]) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise SolverError(f"This version of HiGHS does not take the option {name} = {value}.")


@contextmanager
def options_set(highs: Highs, options: dict[str, str | int | float]) -> Iterator[None]:
    before = {name: highs.getOptionValue(name)[1] for name in options}
    set_options(highs, options)
    try:
        yield
    finally:
        set_options(highs, before)


def as_array(values: list[float]) -> Floats:
    """HiGHS answers in lists, which NumPy takes three times as long to convert. The array is read-only."""
    return np.frombuffer(struct.pack(f"{len(values)}d", *values))


def run(highs: Highs, effort: Effort) -> bool:
    """True at an optimum and False for an infeasible LP. Anything else is retried, and in the end an error."""
    statuses = [_attempt(highs, effort)]
    for rung in _LADDER:
        if statuses[-1] == _STATUS.kOptimal:
            break
        highs.clearSolver()
        with options_set(highs, rung):
            statuses.append(_attempt(highs, effort))
        if sum(status in _INFEASIBLE for status in statuses[1:]) >= _INFEASIBLE_VERDICTS:
            return False
    if statuses[-1] == _STATUS.kOptimal:
        effort.retries += len(statuses) - 1
        return True
    raise SolverError("HiGHS found no optimum: " + ", ".join(map(highs.modelStatusToString, statuses)) + ".")


def _attempt(highs: Highs, effort: Effort) -> Any:
    highs.run()
    effort.pivots += max(highs.getInfoValue("simplex_iteration_count")[1], 0)
    status = highs.getModelStatus()
    return _STATUS.kOptimal if status == _STATUS.kModelEmpty else status


@dataclass(frozen=True)
class Optimum:
    objective: float
    solution: Floats
    row_duals: Floats
    reduced_costs: Floats


def optimum(highs: Highs) -> Optimum:
    found = highs.getSolution()
    return Optimum(highs.getObjectiveValue(), *map(np.array, (found.col_value, found.row_dual, found.col_dual)))


def write_lp(program: Program, column_names: list[str], row_names: list[str], path: Path) -> None:
    highs = load(program)
    for column, name in enumerate(column_names):
        highs.passColName(column, name)
    for row, name in enumerate(row_names):
        highs.passRowName(row, name)
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError(f"Cannot write {path}.")
