"""A spot price, as what one more MWh of load would set in motion."""

from collections.abc import Iterator

from cobre_pipeline.results.entities import find_entity
from cobre_pipeline.results.explain.moment import SATURATED, Moment, Row, adding_up, capital
from cobre_pipeline.results.figures import counted, figure
from cobre_pipeline.simulation.causes.prices import DEFICIT, FREE_WATER, HYDRO, LINE, PENALTY, STORED_WATER

_CONSTRAINTS_SHOWN = 8
_NO_ENERGY = 1e-6  # MWh
_RULES = {
    "storage_violation": "minimum storage",
    "filling_target": "filling target",
    "outflow_violation_below": "minimum outflow",
    "outflow_violation_above": "maximum outflow",
    "turbined_violation": "minimum turbined flow",
    "generation_violation": "minimum generation",
    "evaporation_violation": "evaporation",
    "withdrawal_violation": "water withdrawal",
    "fpha_violation": "production planes",
    "inflow_penalty": "water balance",
    "generic_violation": "limit",
}
# For the terms that stand for many small ones.
_MANY = {
    HYDRO: "other hydros",
    STORED_WATER: "water in other reservoirs",
    PENALTY: "other penalties",
    "other": "what is left",
}


def explain_prices(moment: Moment, bus: str | None, block_id: int | None) -> list[str]:
    """One paragraph for each bus asked for, then what holds for the whole block. By default, the dearest block."""
    prices = moment.rows("buses", **({} if bus is None else {"bus_id": find_entity(moment.connection, "bus", bus)[0]}))
    block = moment.block(max(prices, key=lambda row: row["spot_price"])["block_id"] if block_id is None else block_id)
    paragraphs = [list(_price(moment, row, block)) for row in prices if row["block_id"] == block["block_id"]]
    paragraphs.append([*_congestion(moment, block), *_constraints(moment, block), *moment.misses()])
    if block_id is None and len(moment.blocks) > 1:
        paragraphs.append([f"This is the dearest of the stage's {len(moment.blocks)} blocks; --block picks another."])
    return ["\n".join(lines) for lines in paragraphs if lines]


def _price(moment: Moment, bus: Row, block: Row) -> Iterator[str]:
    yield f"{capital(moment.name('bus', bus['bus_id']))}, {moment.when(block)}"
    terms = moment.rows("price_terms", bus_id=bus["bus_id"], block_id=block["block_id"])
    price = f"The price is {moment.per(bus['spot_price'], 'MWh')}."
    if not terms:
        yield f"{price} Nothing can bring one more MWh to this bus, so that is only the dual of its balance."
        return
    setter = max(terms, key=lambda term: term["sets_price"])
    yield f"{price} It is set by {_setter(moment, bus['price_setter'], setter)}."
    yield "With one more MWh of load here:"
    costs, total = adding_up([term["cost"] for term in terms], bus["spot_price"])
    priced = [
        (cost, term if float(cost.replace(",", "")) else term | {"cost": 0.0})
        for cost, term in zip(costs, terms, strict=True)
    ]
    priced.sort(
        key=lambda pair: (
            -abs(pair[1]["cost"]),
            pair[1]["entity_id"] is None,
            pair[1]["elsewhere"],
            -pair[1]["energy_mwh"],
        )
    )
    for cost, term in priced:
        if term["cost"] or abs(term["energy_mwh"]) > _NO_ENERGY:
            yield f"  {cost}  {_term(moment, term)}"
    yield f"  {total}  {moment.currency} in all"


def _setter(moment: Moment, resource: str, term: Row) -> str:
    if term["entity_id"] is None:
        return "the limits of a nonlinear solve that did not converge"
    who = moment.name(term["entity_kind"], term["entity_id"])
    if resource == PENALTY:
        return f"the penalty on the {_RULES[term['detail']]} of {who}"
    return {
        STORED_WATER: f"the value of the water of {who}",
        FREE_WATER: f"{who}, whose water is free: it would be spilled, is not needed later, or is kept downstream",
        DEFICIT: f"deficit {term['detail']} at {who}",
        "excess": f"the surplus at {who}",
        "curtailment": f"{who}, which is being curtailed",
    }.get(resource, who)


def _term(moment: Moment, term: Row) -> str:
    resource, energy, amount, cost = (term[name] for name in ("resource", "energy_mwh", "amount", "cost"))
    if term["entity_id"] is None:
        many = _MANY.get(resource, f"the rest of the {resource} terms")
        return many + (f", together {_more(energy, 'MWh')}" if abs(energy) > _NO_ENERGY else "")
    who = moment.name(term["entity_kind"], term["entity_id"])
    when = ", at another time" if term["elsewhere"] else ""
    if (term["unit"] or resource == PENALTY) and not amount:
        return f"{who} moves the same amount to other times"
    if resource == PENALTY:
        unit = term["unit"] or "units"
        rate = moment.per(cost / amount, f"({unit})" if "/" in unit else term["unit"] or "unit")
        return f"the {_RULES[term['detail']]} of {who} is missed by {_more(amount, unit)}{when}, at {rate}"
    if term["unit"]:
        worth = moment.per(-cost / amount, term["unit"])
        return f"{who} leaves {_more(amount, term['unit'])} {term['detail']}, worth {worth} later"
    if resource == LINE:
        if abs(energy) <= _NO_ENERGY:
            return f"{who} carries {'more' if cost > 0 else 'less'}{when}, at its exchange cost"
        return f"{who} loses {_more(-energy, 'MWh')}{when}" + ("; the figure is its exchange cost" if cost else "")
    if abs(energy) <= _NO_ENERGY:
        doing = "in spilling or turbining" if resource == HYDRO else "to run"
        return f"{who} costs {'more' if cost > 0 else 'less'} {doing}{when}"
    rate = when + (f", at {moment.per(cost / energy, 'MWh')}" if cost else "")
    if resource == HYDRO:
        return f"{who} generates {_more(energy, 'MWh')}{when}" + (
            "; the figure is its cost of turbining or spilling" if cost else ""
        )
    return {
        DEFICIT: f"{who} sheds {_more(energy, 'MWh')} in deficit {term['detail']}{rate}",
        "excess": f"{who} throws away {_more(-energy, 'MWh')}{rate}",
        "curtailment": f"{who} is curtailed by {_more(-energy, 'MWh')}{rate}",
    }.get(resource, f"{who} supplies {_more(energy, 'MWh')}{rate}")


def _more(change: float, unit: str) -> str:
    return f"{figure(abs(change))} {unit} {'more' if change > 0 else 'less'}"


def _congestion(moment: Moment, block: Row) -> Iterator[str]:
    lines, block_id = moment.entities("line"), block["block_id"]
    prices = {row["bus_id"]: row["spot_price"] for row in moment.rows("buses", block_id=block_id)}
    full = [row for row in moment.rows("exchanges", block_id=block_id) if row["operative_state_code"] == SATURATED]
    for flow in full:
        line = lines[flow["line_id"]]
        ends = (line["source_bus_id"], line["target_bus_id"])[:: 1 if flow["net_flow_mw"] > 0 else -1]
        sender, receiver = (f"{moment.name('bus', bus)} at {moment.per(prices[bus], 'MWh')}" for bus in ends)
        name, power = capital(moment.name("line", flow["line_id"])), figure(abs(flow["net_flow_mw"]))
        yield f"{name} is full, with {power} MW from {sender} to {receiver}."
    if lines and not full:
        yield "No line is full."


def _constraints(moment: Moment, block: Row) -> Iterator[str]:
    """The case's own constraints come first, and then the plants' limits, each with the dearest first."""
    limits = [row for row in moment.rows("binding_limits") if row["block_id"] in (None, block["block_id"])]
    limits.sort(key=lambda limit: (limit["entity_kind"] != "constraint", -abs(limit["shadow_price"])))
    yield from map(moment.binding, limits[:_CONSTRAINTS_SHOWN])
    if len(limits) > _CONSTRAINTS_SHOWN:
        yield f"Table binding_limits has {counted(len(limits) - _CONSTRAINTS_SHOWN, 'other limit')} for this block."
