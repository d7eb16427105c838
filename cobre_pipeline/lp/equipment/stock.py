"""Something that is stored from block to block and from stage to stage."""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.build.builder import StageBuilder, state_columns
from cobre_pipeline.lp.build.expr import Expr
from cobre_pipeline.lp.program import Entities, Role, Unit


@dataclass(frozen=True)
class Stock:
    """Levels by entity and block. Parallel blocks all start and end with the stage."""

    who: Entities
    unit: Unit
    start: Expr
    end: Expr

    @property
    def mean(self) -> Expr:
        return (self.start + self.end) * 0.5

    @property
    def initial(self) -> Expr:
        return self.start[:, 0]

    @property
    def final(self) -> Expr:
        return self.end[:, -1]


def add_stock(lp: StageBuilder, kind: str, who: Entities, lower: Floats, upper: Floats, *, unit: Unit = "") -> Stock:
    shape = (len(who), lp.blocks)
    incoming = lp.pinned(f"initial {kind}", who, unit=unit)
    end = lp.columns(kind, who, lower, upper, per_block=lp.time.chronological, unit=unit).spread(shape)
    start = incoming.spread(shape)
    if lp.time.chronological:
        start = Expr(np.concatenate([incoming.columns[:, None], end.columns[:, :-1]], axis=1), end.weights)
    stock = Stock(who, unit, start, end)
    lp.incoming.update(state_columns(kind, who, incoming))
    lp.outgoing.update(state_columns(kind, who, stock.final))
    return stock


def close_stock(lp: StageBuilder, name: str, stock: Stock, gain: Expr, *, role: Role = "") -> None:
    """start + gain − end = 0: for each block if they are chronological, otherwise once for the stage."""
    balance = stock.start + gain - stock.end if lp.time.chronological else stock.initial + gain.summed() - stock.final
    lp.rows(name, stock.who, balance, lower=0.0, upper=0.0, unit=stock.unit, role=role)
