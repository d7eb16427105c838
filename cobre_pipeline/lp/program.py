"""A linear program as plain arrays, with a label for each row and column."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cobre_pipeline.arrays import Bools, Floats, Ints

# Rows, and columns, of one unit are scaled together. "" is for those with none, or each with its own.
Unit = Literal["", "MW", "MWh", "m³/s", "hm³"]
# What a family of rows or columns is for, where code outside its own module needs to find it.
Role = Literal[
    "",
    "power_balance",
    "water_balance",
    "generic_constraint",
    "production_plane",
    "deficit",
    "excess",
    "spillage",
    "thermal_generation",
]


@dataclass(frozen=True)
class Matrix:
    """Compressed sparse rows."""

    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: Floats
    width: int

    @staticmethod
    def of(matrix: sparse.sparray) -> "Matrix":
        rows = sparse.csr_array(matrix)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        return Matrix(rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data, int(rows.shape[1]))

    def csr(self) -> sparse.csr_array:
        return sparse.csr_array((self.values, self.columns, self.starts), shape=(len(self.starts) - 1, self.width))

    def times(self, vector: Floats) -> Floats:
        return np.asarray(self._kept_csr @ vector)

    def dense_rows(self, rows: Ints) -> Floats:
        """As `csr()[rows].toarray()`, without the checks that make that slow for a few short rows."""
        first, lengths = self.starts[rows], self.starts[rows + 1] - self.starts[rows]
        row = np.repeat(np.arange(len(rows)), lengths)
        entry = np.arange(len(row)) + (first - np.cumsum(lengths) + lengths)[row]
        dense = np.zeros((len(rows), self.width))
        dense[row, self.columns[entry]] = self.values[entry]
        return dense

    @cached_property
    def _kept_csr(self) -> sparse.csr_array:
        """On a small LP, making it takes as long as a pivot or two."""
        return self.csr()

    def __getstate__(self) -> dict[str, Any]:
        """Without the matrix made from the fields, which would travel as a copy."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


@dataclass(frozen=True)
class Program:
    """Minimize cost·x subject to row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: Matrix
    row_lower: Floats
    row_upper: Floats


class Label(NamedTuple):
    name: str
    kind: str  # of entity, as in the System's registries
    entity_id: int
    block_id: int | None


@dataclass(frozen=True)
class Labels:
    names: tuple[str, ...]  # by family, as are `kinds`, `units` and `roles`
    kinds: tuple[str, ...]
    family: NDArray[np.int32]  # by row or column, as are the next two
    entity_id: NDArray[np.int32]
    block_id: NDArray[np.int32]  # negative for the stage as a whole
    units: tuple[Unit, ...]
    roles: tuple[Role, ...]

    def __getitem__(self, index: int) -> Label:
        family, block = self.family[index], int(self.block_id[index])
        return Label(self.names[family], self.kinds[family], int(self.entity_id[index]), block if block >= 0 else None)

    def with_role(self, *roles: Role) -> Bools:
        return np.isin(self.family, [family for family, role in enumerate(self.roles) if role in roles])

    def extended(self, name: str, count: int, unit: Unit = "", role: Role = "") -> "Labels":
        """With a new family of `count` members at the end, which belong to no entity or block."""
        family, nobody = np.full(count, len(self.names), dtype=np.int32), np.full(count, -1, dtype=np.int32)
        return Labels(
            names=(*self.names, name),
            kinds=(*self.kinds, ""),
            family=np.append(self.family, family),
            entity_id=np.append(self.entity_id, nobody),
            block_id=np.append(self.block_id, nobody),
            units=(*self.units, unit),
            roles=(*self.roles, role),
        )


@dataclass(frozen=True)
class Entities:
    """What the first axis of a family of rows or columns runs over."""

    kind: str
    ids: Ints

    def __getitem__(self, positions: Ints) -> "Entities":
        return Entities(self.kind, self.ids[positions])

    def __len__(self) -> int:
        return len(self.ids)
