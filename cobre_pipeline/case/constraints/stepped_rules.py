"""constraints/stepped_rules.json: on-or-off thermals, and hydro limits that are step functions of storage."""

from collections import Counter
from itertools import pairwise

import numpy as np

from cobre_pipeline.arrays import Bools
from cobre_pipeline.case.constraints.stepped_rules_schema import SteppedHydro, SteppedRulesFile
from cobre_pipeline.case.equipment.thermals import THERMAL
from cobre_pipeline.case.hydro.lifecycle import Phases
from cobre_pipeline.case.hydro.model import StorageStep
from cobre_pipeline.case.resolving.resolver import Resolver, floats

FILE = "constraints/stepped_rules.json"


def read_stepped_rules(case: Resolver) -> SteppedRulesFile:
    return case.files.document(FILE, SteppedRulesFile) or SteppedRulesFile()


def stepped_thermals(case: Resolver, rules: SteppedRulesFile) -> Bools:
    registry = case.system.thermals
    stepped = np.zeros(len(registry), dtype=bool)
    for thermal_id, count in Counter(rule.thermal_id for rule in rules.thermals).items():
        position = case.find(FILE, registry, thermal_id)
        if position is None:
            continue
        subject, thermal = registry.subject(position), case.inventory[THERMAL][position]
        if count > 1:
            case.problems.error(FILE, subject, "thermal_id", "the plant is listed more than once.", "List it once.")
        if thermal.gnl_config or thermal.anticipated_config:
            message = "an anticipated plant cannot be stepped: its commitment may lie between off and its minimum."
            case.problems.error(FILE, subject, "thermal_id", message, "Remove the rule or the anticipation.")
        stepped[position] = True
    return stepped


def storage_steps(case: Resolver, rules: SteppedRulesFile, phases: Phases) -> list[tuple[StorageStep, ...]]:
    """By stage. A rule rests while its plant is absent, and a turbine rule also while the plant fills."""
    by_stage: list[list[StorageStep]] = [[] for _ in case.stage_ids]
    for rule in sorted(rules.hydros, key=lambda rule: (rule.hydro_id, rule.limit, rule.model_dump_json())):
        hydro = case.find(FILE, case.system.hydros, rule.hydro_id)
        if hydro is None:
            continue
        steps = sorted(rule.steps, key=lambda step: step.from_storage_hm3)
        step = StorageStep(
            hydro, rule.limit, floats(s.from_storage_hm3 for s in steps), floats((s.value_m3s for s in steps), np.inf)
        )
        first, last = floats([rule.start_stage_id], -np.inf), floats([rule.end_stage_id], np.inf)
        covered = (first <= case.stage_ids) & (case.stage_ids <= last)
        _check_rule(case, rule, step, covered)
        able = phases.generating if "turbined" in rule.limit else ~phases.absent
        for stage in np.flatnonzero(covered & able[hydro]):
            by_stage[stage].append(step)
    return list(map(tuple, by_stage))


def _check_rule(case: Resolver, rule: SteppedHydro, step: StorageStep, covered: Bools) -> None:
    subject = case.system.hydros.subject(step.hydro)._replace(part=rule.limit)
    for earlier, later in pairwise(step.from_storage_hm3):
        if earlier == later:
            case.problems.error(
                FILE, subject, "from_storage_hm3", f"two steps start at {later:g}.", "Keep one of them."
            )
    if rule.limit.startswith("min") and np.isinf(step.value_m3s).any():
        case.problems.error(FILE, subject, "value_m3s", "a minimum cannot be null.", "Give 0 for no minimum.")
    if not covered.any():
        fix = "Correct start_stage_id and end_stage_id; both are inclusive."
        case.problems.error(FILE, subject, "start_stage_id", "the rule covers no stage of the study.", fix)
