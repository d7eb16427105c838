"""Changes to the risk measure. As in stages.json, a stage's measure weighs the outcomes of the stage after it."""

from dataclasses import replace
from typing import Any

import numpy as np

from cobre_pipeline.case.case import Case, Stage
from cobre_pipeline.case.changes.selection import ChangeError, Selection
from cobre_pipeline.case.settings.model import Risk
from cobre_pipeline.case.time.schema import RiskMeasure


def set_risk_measure(case: Case, chosen: Selection) -> Case:
    measure = chosen.change.to
    risk = Risk(measure.cvar.weight, measure.cvar.alpha) if isinstance(measure, RiskMeasure) else Risk()
    chosen.touched = True
    return chosen.in_stages(case, lambda _: {"risk": risk})


def change_cvar(case: Case, chosen: Selection) -> Case:
    change = chosen.change
    name = "weight" if change.subject == "cvar_lambda" else "alpha"

    def in_stage(stage: Stage) -> dict[str, Any]:
        value = float(chosen.changed(np.array([getattr(stage.risk, name)]))[0])
        if value > 1 or (name == "alpha" and value == 0):
            fix = "Keep lambda from 0 to 1, and alpha above 0 and at most 1."
            raise ChangeError("to" if change.set else "by", f"{change.subject} would be {value:g}.", fix)
        return {"risk": replace(stage.risk, **{name: value})}

    return chosen.in_stages(case, in_stage)


def weighs_no_tail(before: Case, after: Case) -> bool:
    """Whether the measure was edited, and still is the expectation in every stage that changed."""
    pairs = [(old.risk, new.risk) for old, new in zip(before.stages, after.stages, strict=True) if old.risk != new.risk]
    return bool(pairs) and all(risk.weight == 0 or risk.alpha == 1 for pair in pairs for risk in pair)
