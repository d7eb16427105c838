"""What the entries of the files under system/ have in common."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from cobre_pipeline.case.files.documents.fields import Id, Name, NonNegative, UpperLimit
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.problems import Fault


class Entity(Document):
    id: Id
    name: Name
    operational_start_date: date | None = None  # only a sort key in the peer


class EquipmentEntry(Entity):
    entry_stage_id: Id | None = None
    exit_stage_id: Id | None = None


class PowerRange(Document):
    min_mw: NonNegative
    max_mw: UpperLimit


class BlockFactor(Document):
    block_id: Id
    factor: NonNegative


def same_ends(entry: Document, first: str, second: str) -> Iterator[Fault]:
    if getattr(entry, first) == getattr(entry, second):
        yield second, f"this is the same as {first}.", "Correct one of the two ends."


def falling_prices(field: str, prices: Sequence[float]) -> Iterator[Fault]:
    for earlier, later in pairwise(prices):
        if later < earlier:
            fix = "List the segments from the cheapest up; a linear program would use the cheaper one first."
            yield field, f"the price falls from {earlier:g} to {later:g}, so the cost is not convex.", fix
