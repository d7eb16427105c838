"""Which nodes' future costs cannot have fallen: new(x) ≥ factor · old(x) + shift, at every state x.

The proof goes from the last stage back. It holds at a node if its children and their openings are the same, their LPs
are restrictions of the old ones, the risk measure is no milder, and it holds at the children. Expectation and CVaR are
monotone, scale with a factor and move with a shift, so both pass through them. What cannot be proven is dropped.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.study.warm_start.stage_lps import Restriction, Unproven, restriction
from cobre_pipeline.study.warm_start.trained_problem import TrainedProblem

# A ratio of costs is rounded down by this share, so that factor · old cost never exceeds the new one by rounding.
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Relation:
    """Between a node's future cost and that of its old counterpart. It holds for each factor, with its shift."""

    factors: Floats
    shifts: Floats  # −∞ where nothing is proven
    is_same: bool = False  # the future is the old one in every way
    reason: str = ""  # the change nearest to the end of the study that makes it differ

    @property
    def is_proven(self) -> bool:
        return bool(np.isfinite(self.shifts).any())


def counterparts(old: TrainedProblem, new: TrainedProblem) -> list[int | None]:
    """For each new node, the old one that ends on the same day: in order if there are as many, else by id."""
    found: list[int | None] = []
    for stage, group in groupby(new.nodes, lambda node: node.stage):
        ours = list(group)
        theirs = [at for at, node in enumerate(old.nodes) if old.stages[node.stage].end == new.stages[stage].end]
        by_id = {old.nodes[at].id: at for at in theirs}
        found += theirs if len(theirs) == len(ours) else [by_id.get(node.id) for node in ours]
    return found


class Ends(NamedTuple):
    """What follows the last stage."""

    old_has_value: bool
    are_same: bool


def relations(old: TrainedProblem, new: TrainedProblem, floors: Sequence[float], ends: Ends) -> list[Relation]:
    """By new node. `floors` has the least that can follow each."""
    proof = _Proof(old, new, floors, ends)
    returning = [at for at, node in enumerate(new.nodes) if any(child <= at for child in node.children)]
    # At the end of a cycle, suppose that it holds with no shift, and withdraw what one lap does not bear out.
    # Discounting makes a lap a contraction, so what is borne out is true.
    supposed = proof.relation(0.0, is_same=True)
    while True:
        found = dict.fromkeys(returning, supposed)
        for at in reversed(range(len(new.nodes))):
            if at not in found:
                found[at] = proof.after(at, found)
        lap = _weakest([supposed, *(proof.after(at, found) for at in returning)])
        if np.array_equal(lap.shifts, supposed.shifts) and lap.is_same == supposed.is_same:
            return [found[at] for at in range(len(new.nodes))]
        supposed = replace(lap, shifts=np.where(lap.shifts >= 0, 0.0, -np.inf))


def _weakest(found: Sequence[Relation]) -> Relation:
    differing = sorted((relation for relation in found if not relation.is_same), key=lambda one: one.is_proven)
    shifts = np.min([relation.shifts for relation in found], axis=0)
    return Relation(found[0].factors, shifts, not differing, differing[0].reason if differing else "")


class _Proof:
    def __init__(self, old: TrainedProblem, new: TrainedProblem, floors: Sequence[float], ends: Ends) -> None:
        self._old, self._new, self._floors, self._ends = old, new, floors, ends
        self._pairs = counterparts(old, new)
        self._lps: dict[int, Restriction | str] = {}  # by new stage; a text says why there is none
        self._gains: dict[tuple[int, int], Floats] = {}  # by the identity of the two arrays of costs
        ratios = {1.0}
        for at, theirs in enumerate(self._pairs):
            if theirs is not None and isinstance(lp := self._lp(at, theirs), Restriction):
                ratio = lp.cost_ratio(old.cost(theirs), new.cost(at))
                ratios.add(ratio if ratio == 1 else ratio * (1 - _ROUNDING))
        self._factors = np.array(sorted(ratios - {0.0}, reverse=True))

    def relation(self, shifts: Floats | float, is_same: bool = False, reason: str = "") -> Relation:
        return Relation(self._factors, shifts + np.zeros(len(self._factors)), is_same, reason)

    def after(self, at: int, found: Mapping[int, Relation]) -> Relation:
        """For the cost that follows a node, given the same for each of its children."""
        try:
            return self._after(at, found)
        except Unproven as obstacle:
            return self.relation(-np.inf, reason=str(obstacle))

    def _after(self, at: int, found: Mapping[int, Relation]) -> Relation:
        node, theirs = self._new.nodes[at], self._pairs[at]
        stage = self._new.stages[node.stage]
        if theirs is None:
            raise Unproven(f"the earlier study has nothing like stage {stage.id}, which ends on {stage.end}")
        old_node = self._old.nodes[theirs]
        if not old_node.children:
            return self._after_old_end(at)
        if not node.children:
            raise Unproven("this study ends sooner")
        if old_node.probabilities != node.probabilities or old_node.children != tuple(
            self._pairs[child] for child in node.children
        ):
            raise Unproven(f"stage {stage.id} leads to other nodes, or with other probabilities")
        old_stage, old_next = (self._old.stages[self._old.nodes[one].stage] for one in (theirs, old_node.children[0]))
        if any((key in old_stage.lp.outgoing) != (key in stage.lp.outgoing) for key in old_next.lp.incoming):
            raise Unproven(f"stage {stage.id} hands on other states")
        entering = [self._from_start(*pair, found) for pair in zip(node.children, old_node.children, strict=True)]
        if not (later := _weakest(entering)).is_proven:
            return later  # so that all the stages before one change give the same reason
        (old_weight, old_alpha), (weight, alpha) = old_stage.risk, stage.risk
        if old_weight > 0 and old_alpha < 1 and (weight < old_weight or alpha > old_alpha):
            raise Unproven(f"stage {stage.id} is less averse to risk")
        if stage.risk != old_stage.risk:
            entering.append(self.relation(np.inf, reason=f"stage {stage.id} is more averse to risk"))
        return _weakest(entering)

    def _after_old_end(self, at: int) -> Relation:
        floor = self._floors[at]
        if self._ends.are_same and not self._new.nodes[at].children:
            return self.relation(np.where(self._factors < 1, floor, 0.0) * (1 - self._factors), is_same=True)
        if self._ends.old_has_value:
            raise Unproven("what is left at the earlier study's end has another value now")
        return self.relation(floor, reason="this study counts costs after the earlier one's end")

    def _from_start(self, at: int, theirs: int, found: Mapping[int, Relation]) -> Relation:
        """For the cost of a node and of all that follows it."""
        node, old_node, later = self._new.nodes[at], self._old.nodes[theirs], found[at]
        stage, old_stage = self._new.stages[node.stage], self._old.stages[old_node.stage]
        if not later.is_proven:
            return later
        if node.openings != old_node.openings or not old_node.lags.go_on_in(node.lags):
            raise Unproven(f"stage {stage.id} has other inflows, loads or availabilities")
        if stage.discount != old_stage.discount and (old_node.children or self._ends.old_has_value):
            raise Unproven(f"stage {stage.id} has another discount")
        if isinstance(lp := self._lp(at, theirs), str):
            raise Unproven(f"stage {stage.id} has {lp}")
        costs = self._old.cost(theirs), self._new.cost(at)
        if (key := (id(costs[0]), id(costs[1]))) not in self._gains:
            self._gains[key] = lp.least_gain(*costs, self._factors)
        shifts = self._gains[key] + stage.discount * later.shifts
        if not np.isfinite(shifts).any():
            raise Unproven(f"stage {stage.id} has a cost that fell, on something with no limit")
        change = "tighter limits" if not lp.is_identical else "" if lp.has_same_costs(*costs) else "other costs"
        reason = later.reason or (change and f"stage {stage.id} has {change}")
        return self.relation(shifts, later.is_same and not change, reason)

    def _lp(self, at: int, theirs: int) -> Restriction | str:
        stage, old_stage = self._new.nodes[at].stage, self._old.nodes[theirs].stage
        if stage not in self._lps:
            try:
                self._lps[stage] = restriction(self._old.stages[old_stage].lp, self._new.stages[stage].lp)
            except Unproven as obstacle:
                self._lps[stage] = str(obstacle)
        return self._lps[stage]
