"""What can still be said of the other files when stages.json cannot be used."""

from dataclasses import replace
from datetime import date

import numpy as np

from cobre_pipeline.case.conditions.initial_state import check_plant_ids, recent_inflows
from cobre_pipeline.case.conditions.reader import Conditions
from cobre_pipeline.case.constraints.stepped_rules import read_stepped_rules
from cobre_pipeline.case.hydro.production.plants import read_plants
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.resolving.resolver import Resolver
from cobre_pipeline.case.settings.model import Settings
from cobre_pipeline.case.time.calendar import Calendar, StageTime
from cobre_pipeline.case.uncertainty.reader import read_uncertainty

ONE_STAGE = Calendar((StageTime(0, date(2000, 1, 1), date(2000, 2, 1), None, (0,), ("",), np.array([744.0]), False),))
_WITHOUT_TIME = ("system/hydro_geometry", "system/tailrace_curves", "scenarios/inflow_history")


def check_without_stages(case: Resolver, conditions: Conditions, settings: Settings) -> None:
    """Run the readers on a stand-in stage. They report each file's form, and the content of those with no stages."""
    check_plant_ids(case, conditions)
    trial = replace(case, problems=Problems(), calendar=ONE_STAGE)
    scenarios = replace(settings.scenarios, openings=(1,), methods=("saa",))
    read_plants(trial, case.inventory.hydros)
    read_uncertainty(trial, replace(settings, scenarios=scenarios), recent_inflows(case, conditions))
    read_stepped_rules(trial)
    case.problems.errors += [error for error in trial.problems.errors if error.file.lower().startswith(_WITHOUT_TIME)]
    for name in ("generic_constraints", "generic_parameters"):
        case.files.raw(f"constraints/{name}.json")
