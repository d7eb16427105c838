"""The hydro penalties: the stage's value, else the plant's, else that of penalties.json."""

from collections.abc import Sequence

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.hydro.kind import HYDRO_PENALTIES
from cobre_pipeline.case.hydro.lifecycle import Phases
from cobre_pipeline.case.hydro.model import HydroPenalties
from cobre_pipeline.case.hydro.plant import Plant
from cobre_pipeline.case.resolving.resolver import Resolver, floats

_DEFAULT_INFLOW_SLACK_COST = 1000.0  # the format's default, in $/(m³/s·h)
# Where a generation has hard planes, breaking one costs this many times the dearest energy.
_HARD_PLANE_FACTOR = 100.0


def read_hydro_penalties(
    case: Resolver, phases: Phases, plants: Sequence[Plant], config_slack_cost: float | None, dearest_per_mwh: float
) -> list[HydroPenalties]:
    """By stage. `dearest_per_mwh` is the largest energy price outside the hydro penalties."""
    hydros, overrides = case.inventory.hydros, case.overrides(HYDRO_PENALTIES, case.system.hydros)

    def cost(*keys: str, default: float | None = None) -> Floats:
        """[hydro, stage]. At each level, a later key beats an earlier one."""
        values = np.full(len(hydros), default or 0.0)
        for level in ([case.penalties.hydro] * len(hydros), [hydro.penalties for hydro in hydros]):
            for key in keys:
                given = floats((getattr(entry, key, None) for entry in level), np.nan)
                values = np.where(np.isnan(given), values, given)
        for key in keys:
            values = overrides.by_stage(key, values)
        return values

    spillage, generation_below = cost("spillage_cost"), cost("generation_violation_below_cost")
    with_planes = _with_planes(case, plants) & phases.generating
    turbined = cost(case.rules.turbined_cost_key) * (with_planes if case.rules.turbined_cost_only_with_planes else 1.0)
    _warn_of_cheap_turbining(case, with_planes & (turbined <= spillage))
    hard_planes = _HARD_PLANE_FACTOR * max(dearest_per_mwh, generation_below.max(initial=1.0))
    slack_cost = _DEFAULT_INFLOW_SLACK_COST
    if case.rules.inflow_slack_priced_in_config and config_slack_cost is not None:
        slack_cost = config_slack_cost
    costs = {
        "spillage": spillage,
        "diversion": cost("diversion_cost"),
        "turbined": turbined,
        "turbined_below": cost("turbined_violation_below_cost"),
        "outflow_below": cost("outflow_violation_below_cost"),
        "outflow_above": cost("outflow_violation_above_cost"),
        "generation_below_per_mwh": generation_below,
        "fpha_violation_per_mwh": cost("fpha_violation_cost", default=hard_planes),
        "storage_floor_per_hm3": np.where(
            phases.filling, cost("filling_target_violation_cost"), cost("storage_violation_below_cost")
        ),
        "evaporation_above": cost("evaporation_violation_cost", "evaporation_violation_pos_cost"),
        "evaporation_below": cost("evaporation_violation_cost", "evaporation_violation_neg_cost"),
        "withdrawal_above": cost("water_withdrawal_violation_cost", "water_withdrawal_violation_pos_cost"),
        "withdrawal_below": cost("water_withdrawal_violation_cost", "water_withdrawal_violation_neg_cost"),
        "inflow_slack": cost("inflow_nonnegativity_cost", default=slack_cost),
    }
    return [HydroPenalties(**{name: values[:, stage] for name, values in costs.items()}) for stage, _ in case.spans]


def _with_planes(case: Resolver, plants: Sequence[Plant]) -> Bools:
    with_planes = np.zeros((len(case.system.hydros), len(case.stage_ids)), dtype=bool)
    for hydro, plant in enumerate(plants):
        with_planes[hydro] = [plant.uses_planes(stage) for stage, _ in case.spans]
    return with_planes


def _warn_of_cheap_turbining(case: Resolver, cheap: Bools) -> None:
    key = case.rules.turbined_cost_key
    message = "this is not above spillage_cost, so these FPHA plants may turbine water that generates nothing."
    fix = "Set it a little above spillage_cost."
    case.warn_about("penalties.json", case.system.hydros, cheap.any(axis=1), key, message, fix)
