"""One stage of one scenario in a results database, and the words for what is in it."""

from dataclasses import dataclass
from math import floor, log10
from typing import Any

import numpy as np

from cobre_pipeline.case.case import EQUIPMENT
from cobre_pipeline.case.problems import some
from cobre_pipeline.lp.equipment.kinds import FORMULATIONS
from cobre_pipeline.results.connection import Connection, relations
from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.results.figures import DEFAULT_CURRENCY, figure

Row = dict[str, Any]

SATURATED = 3  # of `operative_state_code`

# By the noun of each kind of entity: what its id column and its `_info` table begin with.
_STEMS = {"bus": "bus", "hydro": "hydro", "constraint": "constraint"} | {
    EQUIPMENT[name].kind.noun: formulation.entity for name, formulation in FORMULATIONS.items()
}
_LIMITS = {
    "min_outflow_m3s": "minimum outflow",
    "max_outflow_m3s": "maximum outflow",
    "min_turbined_m3s": "minimum turbined flow",
    "max_turbined_m3s": "maximum turbined flow",
    "min_generation_mw": "minimum generation",
    "max_generation_mw": "maximum generation",
}


@dataclass(frozen=True)
class Moment:
    connection: Connection
    scenario_id: int
    stage: Row
    blocks: list[Row]
    currency: str

    @staticmethod
    def find(connection: Connection, stage_id: int | None, scenario_id: int | None) -> "Moment":
        """The first stage and the first scenario, unless others are named."""
        tables = relations(connection)
        if "buses" not in tables:
            raise ResultsError("These results have no simulation to explain.\nRun the study with --simulations N.")
        if "price_terms" not in tables:
            raise ResultsError(
                "These results are from an earlier release, which did not record what sets each price.\n"
                "Run the study again to simulate it anew."
            )
        ids = [row["scenario_id"] for row in _rows(connection, "SELECT scenario_id FROM scenario_summary ORDER BY 1")]
        stages = {row["stage_id"]: row for row in _rows(connection, "FROM stages ORDER BY start_date, stage_id")}
        stage = stages[_chosen("stage", stage_id, list(stages))]
        blocks = _rows(connection, "FROM blocks WHERE stage_id = ? ORDER BY start_hour", stage["stage_id"])
        currency = _rows(connection, "FROM study")[0].get("currency", DEFAULT_CURRENCY)
        return Moment(connection, _chosen("scenario", scenario_id, ids), stage, blocks, currency)

    def rows(self, table: str, **equal: int) -> list[Row]:
        """Those of this stage and scenario whose columns have these values."""
        equal = {"scenario_id": self.scenario_id, "stage_id": self.stage["stage_id"], **equal}
        where = " AND ".join(f"{column} = ?" for column in equal)
        return _rows(self.connection, f"FROM {table} WHERE {where} ORDER BY ALL", *equal.values())

    def block(self, block_id: int) -> Row:
        by_id = {block["block_id"]: block for block in self.blocks}
        return by_id[_chosen("block", block_id, list(by_id))]

    def entities(self, noun: str) -> dict[int, Row]:
        stem = _STEMS[noun]
        return {row[f"{stem}_id"]: row for row in _rows(self.connection, f"FROM {stem}_info ORDER BY {stem}_id")}

    def name(self, noun: str, entity_id: int) -> str:
        noun = "bus" if noun == "bar" else noun  # as a dispatch file calls it
        return f"{noun} {entity_id} ({' '.join(self.entities(noun)[entity_id]['name'].split())})"

    def when(self, block: Row | None = None) -> str:
        within = f", {block_name(block)}" if block and len(self.blocks) > 1 else ""
        return f"stage {self.stage['stage_id']} ({self.stage['start_date']}){within}, scenario {self.scenario_id}"

    def per(self, value: float, unit: str) -> str:
        return f"{figure(value)} {self.currency}/{unit}"

    def binding(self, limit: Row) -> str:
        """For a row of `binding_limits`."""
        whose = self.name(limit["entity_kind"], limit["entity_id"])
        if limit["entity_kind"] != "constraint":
            whose = f"the {_LIMITS.get(limit['limit_name'], limit['limit_name'])} of {whose}"
        saved = f"{self.currency} {figure(abs(limit['shadow_price']))}"
        span = "stage" if limit["block_id"] is None else "block"
        return f"{capital(whose)} binds: easing it by 1 {limit['unit'] or 'unit'} for the {span} would save {saved}."

    def misses(self) -> list[str]:
        missed = [
            f"{self.name(miss['entity_kind'], miss['entity_id'])}, {miss['limit_name']}, "
            f"by {figure(miss['amount'])} {miss['unit']}".rstrip()
            for miss in self.rows("hard_limit_misses")
        ]
        if not missed:
            return []
        return [f"This stage misses a hard limit, and its figures are for that limit eased: {some(missed, 3, '; ')}."]


def block_name(block: Row) -> str:
    plain = f"block {block['block_id']}"
    return plain if block["name"] == plain else f"{plain} ({block['name']})"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def adding_up(parts: list[float], total: float) -> tuple[list[str], str]:
    """Figures of one width, rounded so that the parts as printed add up to the total as printed."""
    size = abs(total) or max(map(abs, parts), default=0.0) or 1.0
    decimals = min(max(2, 3 - floor(log10(size))), 9)
    exact = np.array(parts) * 10.0**decimals
    units, whole = np.round(exact), round(total * 10.0**decimals)
    if len(parts) and (gap := int(whole - units.sum())):
        units[np.argsort(np.sign(gap) * (units - exact), kind="stable")[: abs(gap)]] += np.sign(gap)
    texts = [f"{value / 10.0**decimals + 0.0:,.{decimals}f}" for value in (*units, whole)]
    texts = [text.rjust(max(map(len, texts))) for text in texts]
    return texts[:-1], texts[-1]


def _chosen(noun: str, wanted: int | None, ids: list[int]) -> int:
    if wanted is None or wanted in ids:
        return ids[0] if wanted is None else wanted
    known = f"The only {noun} is {ids[0]}" if len(ids) == 1 else f"The ids go from {min(ids)} to {max(ids)}"
    raise ResultsError(f"There is no {noun} {wanted} in these results.\n{known}.")


def _rows(connection: Connection, sql: str, *parameters: int) -> list[Row]:
    cursor = connection.execute(sql, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]
