"""Each spot price as a sum of terms: who supplies one more MWh, and what that costs now and later."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Bools, Columns, Floats, Ints, Words
from cobre_pipeline.case.conditions.state import COMMITMENT, STORAGE
from cobre_pipeline.case.time.calendar import StageTime
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.solve.margins import Margin
from cobre_pipeline.simulation.causes.columns import PENALTIES, output_columns, penalty_of_columns, row_entries

STORED_WATER, FREE_WATER, PENALTY, DEFICIT, OTHER = "stored water", "free water", "penalty", "deficit", "other"
HYDRO, LINE = "hydro", "line"
IN_RESERVOIR, IN_RIVER, FOR_LATER = "in the reservoir", "in transit", "for later stages"

_BY_OUTPUT = {"buses.excess_mw": "excess", "non_controllables.curtailment_mw": "curtailment"}
# A national price can move a hundred plants a little. Those beyond these are added up, by resource.
_DEAREST_TERMS, _LARGEST_SUPPLIERS = 6, 4
_NOISE = 1e-9  # of a MWh, or of the largest cost of a price
_NOBODY = -1


class Cause(NamedTuple):
    resource: str  # the kind of entity, unless there is a more telling word
    entity_kind: str
    detail: str = ""
    unit: str = ""  # of the amount, where there is one beside the energy


@dataclass(frozen=True)
class PriceCauses:
    """What each column of a program stands for. The program is one stage, or several side by side."""

    causes: tuple[Cause, ...]
    cause: Ints  # [column], as are the rest; one more entry at the end stands for any column beyond
    entity_id: Ints
    stage_id: Ints
    block_id: Ints
    energy_mwh: Floats  # that one unit puts into the buses
    amount: Floats

    @staticmethod
    def of(stages: Sequence[tuple[StageTemplate, StageTime]]) -> "PriceCauses":
        numbers = {Cause(OTHER, ""): 0}
        parts = [_describe(template, time, numbers) for template, time in stages]
        beyond = 0, _NOBODY, _NOBODY, _NOBODY, 0.0, 0.0
        arrays = [np.concatenate([*part, [last]]) for *part, last in zip(*parts, beyond, strict=True)]
        return PriceCauses(tuple(numbers), *arrays)

    def terms(self, margins: Sequence[Margin | None], time: StageTime) -> tuple[Columns, Words]:
        """`margins` run over the stage's blocks again and again. Returns the terms, and each margin's setter.

        The column `margin` of the terms is a position in `margins`.
        """
        terms = self._by_entity(margins, time)
        resources = np.array([cause.resource for cause in self.causes], dtype=object)
        names, resource_of = np.unique(resources, return_inverse=True)
        setting, setters = _setters(terms, resource_of[terms["cause"]], names, len(margins))
        kept = setting | (_rank(terms, "cost") < _DEAREST_TERMS) | (_rank(terms, "energy_mwh") < _LARGEST_SUPPLIERS)
        first_of_resource = np.unique(resource_of, return_index=True)[1][resource_of]
        terms = _summed(
            {
                "margin": terms["margin"],
                "cause": np.where(kept, terms["cause"], first_of_resource[terms["cause"]]),
                "entity_id": np.where(kept, terms["entity_id"], _NOBODY),
                "elsewhere": terms["elsewhere"] & kept,
            },
            {"energy_mwh": terms["energy_mwh"], "amount": terms["amount"] * kept, "cost": terms["cost"]}
            | {"sets_price": setting},
        )
        words = np.array(self.causes, dtype=object)[terms.pop("cause")]
        words[terms["entity_id"] == _NOBODY, 1:] = ""
        named = dict(zip(Cause._fields, words.T, strict=True))
        return named | terms | {"sets_price": terms["sets_price"] > 0}, setters

    def _by_entity(self, margins: Sequence[Margin | None], time: StageTime) -> Columns:
        nothing = Margin(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0), False)
        found = [margin or nothing for margin in (*margins, None)]
        margin = np.repeat(np.arange(len(found)), [len(each.columns) for each in found])
        column = np.minimum(np.concatenate([each.columns for each in found]), len(self.cause) - 1)
        block = margin % len(time.block_ids)
        changes = np.concatenate([each.changes for each in found]) / time.block_hours[block]
        costs = np.concatenate([each.costs for each in found]) / time.block_hours[block]
        energy, other_block = (
            changes * self.energy_mwh[column],
            self.block_id[column] != np.array(time.block_ids)[block],
        )
        elsewhere = (self.stage_id[column] != time.id) | (other_block & (self.block_id[column] >= 0))
        terms = _summed(
            {
                "margin": margin,
                "cause": self.cause[column],
                "entity_id": self.entity_id[column],
                "elsewhere": elsewhere,
            },
            {"energy_mwh": energy, "amount": changes * self.amount[column], "cost": costs},
        )
        largest = np.zeros(len(found))
        np.maximum.at(largest, terms["margin"], np.abs(terms["cost"]))
        real = (np.abs(terms["energy_mwh"]) > _NOISE) | (np.abs(terms["cost"]) > _NOISE * largest[terms["margin"]])
        return {name: values[real] for name, values in terms.items()}


def _describe(template: StageTemplate, time: StageTime, numbers: dict[Cause, int]) -> tuple[Ints | Floats, ...]:
    """The arrays of `PriceCauses` for one stage. New causes are added to `numbers`."""
    labels, width = template.column_labels, len(template.program.cost)

    def number(resource: str, column: int, detail: str = "", unit: str = "") -> int:
        return numbers.setdefault(Cause(resource, labels.kinds[labels.family[column]], detail, unit), len(numbers))

    cause = np.array([numbers.setdefault(Cause(kind or OTHER, kind), len(numbers)) for kind in labels.kinds])
    cause, amount, block_id = cause[labels.family], np.zeros(width), labels.block_id.astype(np.int64)
    for output, resource in _BY_OUTPUT.items():
        if len(columns := output_columns(template, output)[1]):
            cause[columns] = number(resource, columns[0])
    place, columns = output_columns(template, "buses.deficit_mw")
    tiers = np.arange(len(place)) - np.searchsorted(place, place)
    for tier in np.unique(tiers):
        cause[columns[tiers == tier]] = number(DEFICIT, columns[0], f"tier {tier + 1}")

    hours = np.full(width, time.hours)
    for block, block_hours in zip(time.block_ids, time.block_hours, strict=True):
        hours[block_id == block] = block_hours
    penalty = penalty_of_columns(template)
    (priced,) = (penalty >= 0).nonzero()
    _, first, pair_of = np.unique(
        penalty[priced] * len(labels.names) + labels.family[priced], return_index=True, return_inverse=True
    )
    for at, column in enumerate(priced[first].tolist()):
        # Flows and power are penalized by the hour, so the amount is in the unit that the penalty was given for.
        unit, columns = labels.units[labels.family[column]], priced[pair_of == at]
        hourly = {"MW": "MWh", "m³/s": "m³/s·h"}.get(unit)
        cause[columns] = number(PENALTY, column, PENALTIES[penalty[column]], hourly or unit)
        amount[columns] = hours[columns] if hourly else 1.0

    kinds = np.array([key.kind for key in template.outgoing_keys], dtype=object)
    for kind in dict.fromkeys(kinds):
        columns = template.outgoing[kinds == kind]
        label, unit = labels[int(columns[0])], labels.units[labels.family[columns[0]]]
        resource = STORED_WATER if label.kind == HYDRO else label.kind
        detail = IN_RESERVOIR if kind == STORAGE else IN_RIVER if resource == STORED_WATER else FOR_LATER
        cause[columns], amount[columns], block_id[columns] = number(resource, columns[0], detail, unit), 1.0, _NOBODY
        if kind == COMMITMENT:  # what it costs now is set against what it saves later
            cause[output_columns(template, "costs.anticipated_thermal_cost")[1]] = cause[columns[0]]

    rows = template.power_rows.ravel()
    row, columns, values = row_entries(template.program.matrix, int(rows[0]), len(rows))
    energy = np.bincount(columns, values * time.block_hours[row % len(time.block_ids)], width)
    return cause, labels.entity_id.astype(np.int64), np.full(width, time.id), block_id, energy, amount


def _summed(keys: Columns, values: Columns) -> Columns:
    """One row for each distinct key, in the keys' order."""
    order = np.lexsort(list(keys.values())[::-1])
    new = np.zeros(len(order), dtype=np.bool_)
    new[:1] = True
    for key in keys.values():
        new[1:] |= key[order[1:]] != key[order[:-1]]
    group = np.cumsum(new) - 1
    sums = {name: np.bincount(group, value[order], new.sum()).astype(np.float64) for name, value in values.items()}
    return {name: key[order[new]] for name, key in keys.items()} | sums


def _rank(terms: Columns, by: str) -> Ints:
    """Within its margin, from 0 for the largest. A term that has none of it comes after any limit."""
    size, margin = np.abs(terms[by]), terms["margin"]
    rank = np.empty(len(size), dtype=np.int64)
    rank[np.lexsort([-size, margin])] = np.arange(len(size)) - np.searchsorted(margin, margin)
    return np.where(size > 0, rank, np.iinfo(np.int64).max)


def _setters(terms: Columns, resource: Ints, names: Words, count: int) -> tuple[Bools, Words]:
    """Which term sets each price, and the kind of resource that it is.

    It is the resource that makes up most of the price. Where that is only the running cost of turbines and lines, or
    the price is zero, it is whatever supplies the energy: for a hydro, water that has no value.
    """
    margin, cost, energy = terms["margin"], np.zeros((count, len(names))), np.zeros((count, len(names)))
    np.add.at(cost, (margin, resource), terms["cost"])
    np.add.at(energy, (margin, resource), terms["energy_mwh"])
    running = np.isin(names, [HYDRO, LINE])
    weight = np.where(names == STORED_WATER, np.maximum(cost, 0.0), np.abs(cost)) * ~running
    noise = _NOISE * np.bincount(margin, np.abs(terms["cost"]), count)
    by_cost = weight.max(axis=1) > np.abs(cost[:, running].sum(axis=1)) + noise
    setter = np.where(by_cost, weight.argmax(axis=1), energy.argmax(axis=1))
    share = np.where(by_cost[margin], terms["cost"] * np.sign(cost[margin, resource]), terms["energy_mwh"])
    order = np.lexsort([-share, resource != setter[margin], margin])
    setting = np.zeros(len(margin), dtype=np.bool_)
    setting[order[np.unique(margin[order], return_index=True)[1]]] = True
    words = np.where(names == HYDRO, FREE_WATER, names)[setter]
    return setting, np.where(np.bincount(margin, minlength=count) > 0, words, OTHER).astype(object)
