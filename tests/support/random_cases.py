"""Seeded cases that mix every kind of equipment."""

import numpy as np

from cobre_pipeline.study.storage.encoding import fingerprint
from tests.support.cases import CaseBuilder, window


def random_case(seed, stages=3):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return round(float(rng.uniform(low, high)), 3)

    def maybe():
        return bool(rng.integers(2))

    hours = [[720], [300, 420], [100, 300, 320]][seed % 3]
    case = CaseBuilder(stages, hours, openings=2, discount_rate=between(0, 0.2))
    case.config["modeling"] = {"inflow_non_negativity": {"method": "penalty"}}
    case.penalties["hydro"] |= {"spillage_cost": 0.001, "turbined_cost": 0.002, "diversion_cost": 0.01}
    case.penalties["hydro"]["inflow_nonnegativity_cost"] = 9000
    case.penalties["bus"]["excess_cost"] = case.penalties["non_controllable_source"]["curtailment_cost"] = 0.5
    for stage in case.stages:
        stage["block_mode"] = "chronological" if maybe() else "parallel"
        if seed % 2:
            stage["risk_measure"] = {"cvar": {"alpha": between(0.2, 0.8), "lambda": between(0.1, 0.9)}}

    steps = [{"depth_mw": between(5, 20), "cost": 600}, {"depth_mw": None, "cost": 1500}]
    case.bus(between(120, 220), 10, factors=[between(0.7, 1.3) for _ in hours], deficit_segments=steps)
    case.bus(between(40, 100))
    case.line(direct_mw=between(10, 60), reverse_mw=between(10, 60), losses_percent=between(0, 5), exchange_cost=0.01)
    case.thermal(between(30, 80), between(20, 80), min_mw=between(0, 10))
    case.thermal(between(30, 80), between(100, 300), bus=1, entry_stage_id=1)
    case.contract("import", between(90, 400), between(5, 25))
    case.contract("export", -between(5, 60), between(5, 25), bus=1)
    case.source(between(10, 60), availability=0.5, std=0.1)
    case.battery(between(500, 5000), between(5, 30), between(0.8, 1), between(0.8, 1), bus=1)

    upper = {"downstream_id": 1, "diversion": {"downstream_id": 2, "max_flow_m3s": between(1, 15)}}
    upper |= {"evaporation": {"coefficients_mm": [between(30, 150)] * 12}}
    travel = maybe()
    if travel:
        upper["travel_time_hours"] = between(24, 400)
    case.fpha_hydro(inflow_m3s=between(30, 70), std_m3s=15, storage_hm3=(10, between(100, 300)), **upper)
    if travel:
        case.boundary["hydros"][0]["past_defluences"] = [window(-1, 0, value_m3s=40)]
    case.hydro(between(5, 20), 4, storage_hm3=(30, 30), productivity=between(0.3, 1), downstream_id=2)
    case.hydro(between(10, 40), 8, storage_hm3=(0, between(50, 200)), min_outflow_m3s=between(10, 60), bus=1)
    case.pump(source=2, destination=0, max_m3s=between(2, 15), consumption=between(0.5, 2))
    case.row("constraints/hydro_bounds", hydro_id=0, stage_id=1, water_withdrawal_m3s=between(1, 6))
    for stage in range(stages):
        lag = {"lag": 1, "coefficient": 0.5, "residual_std_ratio": 0.75**0.5}
        case.row("scenarios/inflow_ar_coefficients", hydro_id=0, stage_id=stage, **lag)
    case.boundary["hydros"][0]["recent_inflows"] = [window(-1, 0, value_m3s=between(30, 70))]

    if maybe():
        early = case.thermal(30, between(30, 150), anticipated_config={"lead_stages": 1})
        case.boundary["thermals"].append({"thermal_id": early, "commitments": [window(0, 1, value_mw=between(0, 30))]})
    case.constraint(
        "hydro_generation(0) + 0.5 * thermal_generation(0)", upper=between(50, 90), penalty=between(50, 500)
    )
    return case


def shuffled(case, seed):
    """The same case, with its entities and table rows in another order."""
    rng = np.random.default_rng(seed)
    documents = [document for name, document in case.documents.items() if name not in ("config.json", "stages.json")]
    for entries in [*(own for document in documents for own in document.values()), *case.tables.values()]:
        if isinstance(entries, list):
            rng.shuffle(entries)
    return case


def same_cuts(one, other):
    return fingerprint(one.cuts) == fingerprint(other.cuts)
