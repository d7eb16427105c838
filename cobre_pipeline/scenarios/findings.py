"""What building the scenario model has to tell the user."""

from collections.abc import Sequence

import numpy as np

from cobre_pipeline.arrays import Bools
from cobre_pipeline.case.problems import Problems, numbered

_HISTORY = "scenarios/inflow_history.parquet"
_STATISTICS = "scenarios/inflow_seasonal_stats.parquet"
_COEFFICIENTS = "scenarios/inflow_ar_coefficients.parquet"
_IDS_SHOWN = 8


class Findings:
    """Each method takes flags by stage or with hydros on the second axis, and gives at most one message."""

    def __init__(self, hydro_ids: tuple[int, ...], stage_ids: tuple[int, ...]) -> None:
        self.problems = Problems()
        self._hydro_ids, self._stage_ids = hydro_ids, stage_ids

    def saturated(self, flags: Bools) -> None:
        message = f"in {flags.sum()} plant-seasons most years round to one flow, so it is taken as constant."
        fix = "This suits a capped or regulated flow. For a small stream, give the seasonal statistics instead."
        self._warn(flags, _HISTORY, "value_m3s", message, fix)

    def independent(self, flags: Bools) -> None:
        message = "the inflow model is given without a correlation, so the plants' inflows are independent."
        fix = "Add this file, or remove inflow_ar_coefficients to fit both the lags and the correlation to the history."
        self._warn(flags, "scenarios/correlation.json", "", message, fix)

    def dropped_lags(self, flags: Bools) -> None:
        message = "some lags reach periods that have no statistics, and are left out of the model."
        self._warn(
            flags, _STATISTICS, "stage_id", message, "Add pre_study_stages to stages.json, and rows for them here."
        )

    def unobserved_lags(self, flags: Bools) -> None:
        message = "some inflows before the study are not given, so those lags start at their seasonal mean."
        fix = "Give the recent inflows with the initial conditions, or extend the history to the study's start."
        self._warn(flags, "scenarios", "initial inflow lags", message, fix)

    def explosive(self, flags: Bools) -> None:
        if flags.any():
            stage = self._stage_ids[np.flatnonzero(flags.any(axis=1))[0]]
            message = f"at stage {stage} the lags explain all of the variance or more, so the model is not stationary."
            fix = "Check that the coefficients are standardised; at order 1 they lie strictly between -1 and 1."
            self.problems.error(_COEFFICIENTS, self._hydros(flags), "coefficient", message, fix)

    def few_openings(self, stages: Sequence[bool]) -> None:
        message = "the nodes have one outcome, so what is not external stays at its mean despite its deviation."
        self._warn_of_stages(stages, message, "Give the stage two or more openings, which each node then has.")

    def idle_openings(self, stages: Sequence[bool]) -> None:
        message = "the nodes give all that is random, so the stage's openings are not used."
        self._warn_of_stages(stages, message, "Remove the key.")

    def _warn_of_stages(self, flags: Sequence[bool], message: str, fix: str) -> None:
        if stage_ids := [stage_id for stage_id, flag in zip(self._stage_ids, flags, strict=True) if flag]:
            self.problems.warn("stages.json", numbered("stage", stage_ids), "num_openings", message, fix)

    def _warn(self, flags: Bools, file: str, field: str, message: str, fix: str) -> None:
        if flags.any():
            self.problems.warn(file, self._hydros(flags), field, message, fix)

    def _hydros(self, flags: Bools) -> str:
        return numbered(
            "hydro", (self._hydro_ids[hydro] for hydro in np.unique(np.nonzero(flags)[1])), shown=_IDS_SHOWN
        )
