"""Policies for the tests of their matching: trained and saved, or written by hand."""

from pathlib import Path

import numpy as np

from cobre_pipeline.case.conditions.state import INFLOW_LAG
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.files import write_policy
from cobre_pipeline.policy.given import GivenNode
from cobre_pipeline.policy.model import StagePolicy
from cobre_pipeline.sddp.cuts import Cuts
from tests.support.cases import CaseBuilder, window
from tests.support.solve import Model

BOUNDARIES = Path(__file__).parents[1] / "data" / "boundaries"  # their policies were written by Novomodelo 0.23.2


def saved(builder, directory, iterations=25):
    """Train a built case, and save its policy in `directory`/policy. Returns its model."""
    model = Model(builder.write(directory))
    write_policy(model.policy(iterations, forward_passes=2), directory / "policy")
    legend.write(model.case, directory / "policy")
    return model


def with_boundary(builder, path, **keys):
    builder.config["policy"] = {"boundary": {"path": str(path), **keys}}
    return builder


def two_plants(stages, order=("Alta", "Baixa"), size_hm3=0.36):
    """Hourly stages. The water of Alta makes three times the power of Baixa's. Ids follow `order`."""
    case = CaseBuilder(stages, hours=[1])
    case.bus(100)
    case.thermal(max_mw=30, cost=10)
    case.thermal(max_mw=100, cost=80)
    plants = [
        {"inflow_m3s": 5, "productivity": 1.5, "storage_hm3": (0, size_hm3), "initial_hm3": 0.2},
        {"inflow_m3s": 10, "productivity": 0.5, "storage_hm3": (0, 0.5), "initial_hm3": 0.1},
    ]
    for name in order:
        case.hydro(name=name, **plants[name == "Baixa"])
    return case


def every_kind_of_state(stages, horizon=5):
    """The first stages of a study with inflow lags, water in transit from two plants to one, and commitments."""
    case = CaseBuilder(stages, discount_rate=0.1)
    for stage in case.stages:
        stage["blocks"] = [{"id": 0, "name": "all", "hours": 24 * (stage["end_date"] - stage["start_date"]).days}]
    case.bus([150, 170, 230, 260, 200][:stages])
    case.hydro([40, 30, 25, 30, 20][:stages], 5, (10, 300), downstream_id=2, travel_time_hours=240)
    case.hydro(20, 3, (5, 100), productivity=0.6, downstream_id=2, travel_time_hours=900)
    case.hydro(5, 1, (50, 50), productivity=0.4)
    for max_mw, cost in ((60, 30), (80, 120), (200, 300)):
        case.thermal(max_mw, cost)
    thermal = case.thermal(30, 70, anticipated_config={"lead_stages": 2})
    for hydro, entry in enumerate(case.boundary["hydros"]):
        entry["recent_inflows"] = [window(-1, 0, value_m3s=24)]
        entry["past_defluences"] = [window(-2, 0, value_m3s=25)] if hydro < 2 else []
        for stage in range(1, stages):
            case.row("scenarios/inflow_ar_coefficients", hydro_id=hydro, stage_id=stage, lag=1, coefficient=0.4)
    case.config["training"]["scenario_source"] = {"openings": {"source": "file"}}
    case.tables["scenarios/noise_openings.parquet"] = [
        {"stage_id": stage, "opening_index": 0, "entity_index": hydro, "value": (-1.0) ** (stage + hydro)}
        for stage in range(stages)
        for hydro in range(3)
    ]
    later = range(stages, min(stages + 2, horizon))
    terms = [{"stage_id": stage, "cost_per_mwh": 70, "min_mw": 0, "max_mw": 30} for stage in later]
    commitments = [window(0, 2, value_mw=10)]
    case.boundary["thermals"] = [{"thermal_id": thermal, "commitments": commitments, "post_study_bounds": terms}]
    if later:
        case.documents["stages.json"]["post_study_thermal_stages"] = [{"id": t, **window(t, t + 1)} for t in later]
        case.documents["stages.json"]["post_study_water_stages"] = [{"id": 20 + t, **window(t, t + 1)} for t in later]
    return case


def one_cut(end, slopes, periods=None, typical=0.0, feasibility=False, cycle=None):
    """A node whose only cut is 1000 + Σ slope·state, with `slopes` and `periods` by key, lags last."""
    keys, values = tuple(slopes), np.array([list(slopes.values())], dtype=float)
    decided = sum(not key.kind.startswith(INFLOW_LAG[:6]) for key in keys)
    cuts = Cuts(np.array([1000.0]), *np.hsplit(values, [decided]), np.array([feasibility]), np.array([1]))
    policy = StagePolicy(
        stage_id=0,
        end=end,
        keys=keys[:decided],
        lag_keys=keys[decided:],
        typical=np.full(len(keys), typical),
        floor=0.0,
        cuts=cuts,
    )
    return GivenNode(policy, tuple((periods or {}).get(key) for key in keys), {}, cycle)
