"""What each kind of equipment provides."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from cobre_pipeline.arrays import Bools
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.resolving.inventory import Kind
from cobre_pipeline.case.resolving.resolver import Resolver

NO_POSITIONS, NO_FLAGS = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.bool_)
NO_VALUES, NO_BLOCKS = np.zeros(0), np.zeros((0, 1))


class ReadEarlier(NamedTuple):
    """What other files have said about the equipment."""

    absent_plants: Bools  # [hydro, stage]
    stepped_thermals: Bools  # [thermal]
    sources_with_statistics: Bools | None  # [stage, source]; None if the scenario files could not be read


class Equipment(ABC):
    """All the equipment of one kind in one stage, as a frozen dataclass of arrays.

    Arrays are by entity, then block, then segment. References, such as `bus`, are positions in the `System`.
    An entity that is out of service has limits of zero. An infinite penalty makes its limit hard.
    """

    kind: ClassVar[Kind[Any]]

    @classmethod
    @abstractmethod
    def read(cls, case: Resolver, earlier: ReadEarlier) -> list[Self]:
        """One record for each stage."""

    @classmethod
    @abstractmethod
    def none(cls) -> Self:
        """The record of a stage of one block that has no such equipment."""

    @staticmethod
    def initial_state(case: Resolver) -> dict[StateKey, float]:
        return {}
