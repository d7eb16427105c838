"""Why a reservoir keeps, turbines or spills its water: each use is compared with the others at the margin."""

from collections.abc import Iterator

from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.results.entities import find_entity
from cobre_pipeline.results.explain.moment import SATURATED, Moment, Row, adding_up, block_name, capital
from cobre_pipeline.results.figures import figure

_USES = ("kept", "turbined", "spilled")
_AT_MINIMUM, _AT_MAXIMUM = 1, 2  # the bits of `storage_binding_code`
_NO_FLOW_M3S = 1e-4
_SAME_WORTH = 1e-3  # relative; a nonlinear solve leaves equal values about this far apart


def explain_reservoir(moment: Moment, hydro: str, block_id: int | None) -> list[str]:
    hydro_id, _ = find_entity(moment.connection, "hydro", hydro)
    by_block = {row["block_id"]: row for row in moment.rows("hydros", hydro_id=hydro_id)}
    limits = moment.rows("binding_limits", entity_id=hydro_id)
    limits = [limit for limit in limits if limit["entity_kind"] == "hydro"]
    title = f"{capital(moment.name('hydro', hydro_id))}, {moment.when()}"
    paragraphs = [[title, *_balance([by_block[block["block_id"]] for block in moment.blocks], moment.blocks)]]
    for block in moment.blocks if block_id is None else [moment.block(block_id)]:
        row = by_block[block["block_id"]]
        lead = f"In {block_name(block)} it" if len(moment.blocks) > 1 else "It"
        worth = {use: value for use in _USES if (value := row[f"{use}_value_per_hm3"]) is not None}
        values = ", ".join(f"{moment.currency} {figure(value)} {use}" for use, value in worth.items())
        paragraphs.append(
            [
                f"{lead} turbines {_flow(row['turbined_m3s'])} and spills {_flow(row['spillage_m3s'])}.",
                *([f"One more hm³ would be worth {values}."] if worth else []),
                _why_spilled(row, worth) if row["spillage_m3s"] > _NO_FLOW_M3S else _why_held(row, worth),
                *_doubts(row),
                *(moment.binding(limit) for limit in limits if limit["block_id"] in (None, block["block_id"])),
            ]
        )
    return ["\n".join(lines) for lines in (*paragraphs, moment.misses()) if lines]


def _flow(m3s: float) -> str:
    return f"{figure(m3s)} m³/s" if m3s > _NO_FLOW_M3S else "nothing"


def _balance(rows: list[Row], blocks: list[Row]) -> Iterator[str]:
    def volume(column: str) -> float:
        return float(
            sum(row[column] * block["hours"] for row, block in zip(rows, blocks, strict=True)) * HM3_PER_M3S_HOUR
        )

    final = rows[-1]["storage_final_hm3"]
    parts = {"at the start": rows[0]["storage_initial_hm3"], "flow in": volume("total_inflow_m3s")}
    parts |= {"are turbined": -volume("turbined_m3s"), "are spilled": -volume("spillage_m3s")}
    if (added := volume("inflow_nonnegativity_slack_m3s")) > _NO_FLOW_M3S * HM3_PER_M3S_HOUR:
        parts["do not exist, and are added at a penalty"] = added
    rest = final - sum(parts.values())
    if abs(rest) > 1e-6 * max(map(abs, parts.values())):
        parts["evaporate, or are withdrawn, diverted or pumped"] = rest
    figures, total = adding_up(list(parts.values()), final)
    yield from (f"  {amount} hm³ {what}" for amount, what in zip(figures, parts, strict=True))
    yield f"  {total} hm³ at the end"


def _exceeds(worth: dict[str, float], use: str, other: str) -> bool:
    return worth[use] - worth[other] > _SAME_WORTH * max(map(abs, worth.values())) + 1e-9


def _why_spilled(row: Row, worth: dict[str, float]) -> str:
    forced = "It spills because a limit makes it, although the water would be worth more {}."
    if "spilled" not in worth:
        return "It spills the flow that the case fixes."
    if "kept" not in worth:
        keeping = "it cannot store water"
    elif row["storage_binding_code"] & _AT_MAXIMUM:
        keeping = "the reservoir is full"
    elif _exceeds(worth, "kept", "spilled"):
        return forced.format("kept")
    else:
        keeping = "water is worth no more in the reservoir than in the river"
    if "turbined" not in worth:
        turbining = "it has no turbines in service"
    elif row["operative_state_code"] == SATURATED:
        turbining = "its turbines are at their limit"
    elif _exceeds(worth, "turbined", "spilled"):
        return forced.format("turbined")
    else:
        turbining = "turbining more would gain nothing"
    return f"It spills because {keeping}, and {turbining}."


def _why_held(row: Row, worth: dict[str, float]) -> str:
    releases = [use for use in ("turbined", "spilled") if use in worth]
    if not releases:
        return "It can release no water in this stage."
    if "kept" not in worth:
        return "It cannot store water, so it passes on what arrives."
    if row["storage_binding_code"] & _AT_MINIMUM and any(_exceeds(worth, use, "kept") for use in releases):
        return "It would release more, but the reservoir is at its minimum."
    if "turbined" not in worth:
        return "It holds its water: it has no turbines in service, and spilling would gain nothing."
    if row["operative_state_code"] == SATURATED:
        return "Its turbines are at their limit. It holds the rest, since spilling would gain nothing."
    if _exceeds(worth, "turbined", "kept"):
        return "It holds water that would be worth more turbined, because a constraint keeps it from releasing more."
    if not _exceeds(worth, "kept", "turbined"):
        if worth["kept"] <= 0:
            return "It has more water than it can use: it turbines what the load takes, and the rest gains nothing."
        return "It holds the rest because, at the margin, water is worth as much kept as turbined."
    if row["turbined_m3s"] <= _NO_FLOW_M3S:
        return "It holds its water, which is worth more kept than turbined."
    if row["storage_binding_code"] & _AT_MAXIMUM:
        return "It would keep more, but the reservoir is full, so it turbines what does not fit."
    return "It turbines only what a limit demands, since the water is worth more kept."


def _doubts(row: Row) -> Iterator[str]:
    if row["spill_below_crest"]:
        yield "The reservoir ends below its spillway's crest, so the real plant could not spill like this."
    elif row["spill_far_from_full"]:
        yield "The reservoir ends far from full, so check that the real plant could spill at that level."
