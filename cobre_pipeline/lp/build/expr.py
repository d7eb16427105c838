"""Arrays of linear expressions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints

ONE = 0  # the column that is fixed at 1: constants are its multiples

Numbers = float | Floats | Bools


def by_entity(numbers: Numbers, ndim: int) -> Floats:
    """Broadcast from the left, so that an array by entity applies to each of that entity's blocks."""
    array = np.asarray(numbers, dtype=np.float64)
    return array.reshape(array.shape + (1,) * (ndim - array.ndim))


@dataclass(frozen=True)
class Expr:
    """Σ weight × column over the last axis. The axes before it are entity, then block; they broadcast from the left."""

    columns: Ints
    weights: Floats

    @staticmethod
    def constant(numbers: Numbers) -> "Expr":
        weights = np.asarray(numbers, dtype=np.float64)[..., None]
        return Expr(np.full(weights.shape, ONE), weights)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.columns.shape[:-1]

    @property
    def column(self) -> Ints:
        """The column indices of an expression that is just its columns."""
        return self.columns[..., 0]

    def __getitem__(self, index: Any) -> "Expr":
        return Expr(self.columns[index], self.weights[index])

    def spread(self, shape: tuple[int, ...]) -> "Expr":
        terms = self.columns.shape[-1:]
        padded = self.shape + (1,) * (len(shape) - len(self.shape)) + terms
        return Expr(
            np.broadcast_to(self.columns.reshape(padded), shape + terms),
            np.broadcast_to(self.weights.reshape(padded), shape + terms),
        )

    def __mul__(self, numbers: Numbers) -> "Expr":
        shape = _common_shape(self.shape, np.shape(numbers))
        wide = self.spread(shape)
        return Expr(wide.columns, wide.weights * by_entity(numbers, len(shape) + 1))

    def __add__(self, other: "Expr | Numbers") -> "Expr":
        addend = other if isinstance(other, Expr) else Expr.constant(other)
        shape = _common_shape(self.shape, addend.shape)
        left, right = self.spread(shape), addend.spread(shape)
        return Expr(
            np.concatenate([left.columns, right.columns], -1), np.concatenate([left.weights, right.weights], -1)
        )

    def __sub__(self, other: "Expr | Numbers") -> "Expr":
        return self + (other * -1.0 if isinstance(other, Expr) else np.negative(other, dtype=np.float64))

    def summed(self) -> "Expr":
        """Sum over the last axis of the shape: blocks, or segments."""
        shape = (*self.shape[:-1], self.shape[-1] * self.columns.shape[-1])
        return Expr(self.columns.reshape(shape), self.weights.reshape(shape))

    def grouped(self, group: Ints, count: int) -> "Expr":
        """Sum the entities that share a group, of `count` groups; a negative group is dropped."""
        members = np.flatnonzero(group >= 0)
        members = members[np.argsort(group[members], kind="stable")]
        owner = group[members]
        rank = np.arange(len(members)) - np.searchsorted(owner, owner)
        shape = (count, *self.shape[1:], int(rank.max(initial=0)) + 1, self.columns.shape[-1])
        columns, weights = np.full(shape, ONE), np.zeros(shape)
        columns[owner, ..., rank, :] = self.columns[members]
        weights[owner, ..., rank, :] = self.weights[members]
        return Expr(columns, weights).summed().compacted()

    def compacted(self) -> "Expr":
        """The same expression without the padding that every entry has."""
        used = self.weights != 0
        width = int(used.sum(-1).max(initial=1))
        if width == used.shape[-1]:
            return self
        order = np.argsort(~used, axis=-1, kind="stable")[..., :width]
        return Expr(np.take_along_axis(self.columns, order, -1), np.take_along_axis(self.weights, order, -1))

    def entries(self) -> tuple[Ints, Ints, Floats]:
        """Flat index, column and weight of every term that is not zero."""
        used = np.flatnonzero(self.weights)
        return used // self.columns.shape[-1], self.columns.ravel()[used], self.weights.ravel()[used]


def _common_shape(left: tuple[int, ...], right: tuple[int, ...]) -> tuple[int, ...]:
    return np.broadcast_shapes(left[::-1], right[::-1])[::-1]
