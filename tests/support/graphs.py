"""Cases with a policy graph: by hand, and seeded at random."""

import json
from pathlib import Path

import numpy as np

from tests.support.cases import CaseBuilder, window

REFERENCE_CASES = Path(__file__).parents[1] / "data" / "graphs"
# From an independent LP over every path.
OPTIMA = json.loads((REFERENCE_CASES / "optima.json").read_text())


def graph_of(case):
    return case.documents["stages.json"]["policy_graph"]


def set_graph(case, nodes, transitions, **keys):
    """`nodes` map an id to its stage id, or to its keys; `transitions` are (source, target, probability)."""
    entries = [{"id": id_} | (node if isinstance(node, dict) else {"stage_id": node}) for id_, node in nodes.items()]
    steps = [dict(zip(("source_id", "target_id", "probability"), step, strict=True)) for step in transitions]
    graph_of(case).update(nodes=entries, transitions=steps, **keys)


def close_cycle(case, start=0):
    set_graph(case, {}, [(case.stages[-1]["id"], start, 1)], type="cyclic")


def without_seasons(case):
    del case.documents["stages.json"]["season_definitions"]
    for stage in case.stages:
        del stage["season_id"]


def external_inflows(case, by_stage):
    """For hydro 0, by stage and then scenario. They replace its statistics unless it has lags."""
    case.config["training"]["scenario_source"] = {"inflow": {"scheme": "external"}}
    for stage, values in zip(case.stages, by_stage, strict=True):
        stage.pop("num_openings")
        for scenario, value in enumerate(values):
            row = {"stage_id": stage["id"], "scenario_id": scenario, "hydro_id": 0, "value_m3s": float(value)}
            case.row("scenarios/external_inflow_scenarios", **row)


def add_memory(case, coefficient, recent_m3s, hydro=0):
    for stage in case.stages:
        case.row(
            "scenarios/inflow_ar_coefficients", hydro_id=hydro, stage_id=stage["id"], lag=1, coefficient=coefficient
        )
    case.boundary["hydros"][hydro]["recent_inflows"] = [window(-1, 0, value_m3s=recent_m3s)]


def fan_case():
    """An hour of 100 MW with no water, then one in which 20 or 80 m³/s flow past a plant with no reservoir."""
    case = CaseBuilder(stages=2, hours=[1])
    case.bus(100)
    case.hydro(storage_hm3=(0, 0))
    case.thermal(max_mw=100, cost=10)
    external_inflows(case, [[0], [20, 80]])
    nodes = {5: {"stage_id": 0, "scenario_id": 0}, 9: {"stage_id": 1, "scenario_id": 0}}
    set_graph(case, nodes | {7: {"stage_id": 1, "scenario_id": 1}}, [(5, 9, 0.25), (5, 7, 0.75)])
    return case


def _add_risk(case, rng):
    for stage in case.stages:
        if rng.integers(3):
            stage["risk_measure"] = {"cvar": {"alpha": rng.uniform(0.15, 0.9), "lambda": rng.uniform(0.1, 0.9)}}


def random_graph_case(seed):
    """A tree or a lattice of unequal probabilities, whose nodes differ in their inflows and in a fuel price."""
    rng = np.random.default_rng(seed)
    case = CaseBuilder(stages=4, hours=[300, 420], openings=2, discount_rate=rng.uniform(0, 0.3))
    case.config["modeling"] = {"inflow_non_negativity": {"method": "penalty"}}
    case.bus(100, factors=[1.2, 0.8])
    case.hydro(50, 20, storage_hm3=(0, rng.uniform(40, 200)))
    case.thermal(40, 30, min_mw=5)
    case.thermal(40, rng.uniform(40, 200))
    if seed % 2:
        _add_risk(case, rng)
    if seed % 3:
        add_memory(case, 0.5, 40)
    is_external, nodes, transitions, parents = seed % 4 > 0, {}, [], []
    if is_external:
        external_inflows(case, [rng.uniform(5, 110, count) for count in (1, 3, 2, 3)])
    ids = iter(rng.permutation(40).tolist())
    for stage, scenarios in enumerate((1, 3, 2, 3)):
        level = [next(ids) for _ in range(rng.integers(2, 4) if stage else 1)]
        for id_ in level:
            nodes[id_] = {"stage_id": stage}
            if is_external:
                nodes[id_]["scenario_ids"] = rng.permutation(scenarios)[: rng.integers(1, 3)].tolist()
            if rng.integers(2):
                nodes[id_]["thermal_costs"] = [{"thermal_id": 0, "cost_per_mwh": rng.uniform(0, 150)}]
        for at, parent in enumerate(parents):
            children = [
                c for k, c in enumerate(level) if k % len(parents) == at or k == at % len(level) or rng.integers(2)
            ]
            transitions += zip([parent] * len(children), children, rng.dirichlet([2] * len(children)), strict=True)
        parents = level
    set_graph(case, nodes, transitions)
    return case


def random_nonlinear_case(seed):
    """A small tree whose inflows often go below zero, or are lognormal, with a hard floor on the last storage."""
    rng = np.random.default_rng(seed)
    case = CaseBuilder(stages=4, hours=[720], openings=2)
    case.config["training"]["tree_seed"] = seed
    case.config["modeling"] = [
        {"inflow_non_negativity": {"method": "truncation"}},
        {"inflow_non_negativity": {"method": "truncation"}, "inflow_residual": {"distribution": "lognormal_3p"}},
        {},
    ][seed % 3]
    case.stages[1]["num_openings"] = 3
    case.bus(100)
    case.hydro(rng.uniform(15, 40), rng.uniform(35, 60), storage_hm3=(0, 200), initial_hm3=100)
    case.thermal(40, 30)
    case.thermal(50, rng.uniform(60, 300))
    add_memory(case, rng.uniform(0.5, 0.9), rng.uniform(0, 50))
    # The floor can always be met, by keeping the initial storage and buying any shortfall.
    case.row("constraints/hydro_bounds", hydro_id=0, stage_id=3, min_storage_hm3=rng.uniform(0, 100))
    if seed % 2:
        _add_risk(case, rng)
    return case
