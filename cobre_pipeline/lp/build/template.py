"""The finished LP of one stage, before its state and its random values are known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.constraints.load_formula import LoadFormula
from cobre_pipeline.lp.program import Labels, Matrix, Program, Unit
from cobre_pipeline.lp.solve.scaling import ALONE, Families

_UNITS = tuple(filter(None, get_args(Unit)))


@dataclass(frozen=True)
class LoadRule:
    """A column whose bounds follow from the realized loads."""

    column: int
    lower: float
    upper: float
    load_term: LoadFormula | None
    active_when: LoadFormula | None

    def bounds(self, load_mw: Floats) -> tuple[float, float]:
        if self.active_when and not self.active_when(load_mw):
            return -math.inf, math.inf
        shift = self.load_term(load_mw) if self.load_term else 0.0
        return self.lower - shift, self.upper - shift


@dataclass(frozen=True)
class Outputs:
    """Named arrays that are linear in the columns, such as "hydros.generation_mw"."""

    matrix: Matrix
    places: Mapping[str, tuple[int, tuple[int, ...]]]  # first row and shape

    def rows(self, name: str) -> sparse.csr_array:
        """The output as rows over the columns, flattened."""
        start, shape = self.places[name]
        return self.matrix.csr()[start : start + math.prod(shape)]


@dataclass(frozen=True)
class StageTemplate:
    """Incoming states and random values are columns that are pinned by their bounds before each solve."""

    stage_id: int
    discount: float
    program: Program
    column_labels: Labels
    row_labels: Labels
    incoming: Ints
    incoming_keys: tuple[StateKey, ...]
    outgoing: Ints
    outgoing_keys: tuple[StateKey, ...]
    value_columns: Ints  # in the order of the scenario model's values
    load_values: Ints  # where the loads stand among the values
    load_rules: tuple[LoadRule, ...]
    power_rows: Ints  # [bus, block]
    outputs: Outputs

    @property
    def families(self) -> Families:
        return Families(_families(self.column_labels), _families(self.row_labels))


def _families(labels: Labels) -> Ints:
    """Those of one unit are scaled together. A case's own constraints have none, as each may be in any unit."""
    return np.array([_UNITS.index(unit) if unit else ALONE for unit in labels.units], dtype=np.int64)[labels.family]
