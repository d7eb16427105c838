"""What is under way when a stage ends: water in the rivers, and thermal output promised for after the study.

Arrays are by scenario first.
"""

from collections.abc import Sequence

import numpy as np

from cobre_pipeline.arrays import Columns, Floats, Ints
from cobre_pipeline.case.case import Case, Stage
from cobre_pipeline.case.hydro.model import NOWHERE
from cobre_pipeline.case.time.calendar import Period, StageTime


def in_transit(case: Case, stage: Stage, later: Sequence[StageTime], by_sender: Columns) -> Columns:
    """By the plant that the water is on its way to. `lag` counts the stages until it arrives."""
    hydros, arrived = stage.hydros, by_sender["delayed_arrival_hm3"]
    volumes = by_sender.get("in_transit_volume_hm3", arrived[..., :0])
    delayed = (hydros.travel_hours > 0) & (hydros.downstream != NOWHERE)
    receivers, lag = np.unique(hydros.downstream[delayed]), np.arange(volumes.shape[2]) + 1
    receives = (receivers[:, None] == hydros.downstream) & delayed
    return {
        "hydro_id": np.array(case.system.hydros.ids, dtype=np.int64)[receivers, None],
        "lag": lag,
        "in_transit_volume_hm3": receives @ volumes,
        "delayed_arrival_hm3": receives @ arrived * (lag == 1),
        **_dates("arrival_", [*later, *case.post_study_water], lag - 1),
    }


def transit_seed(case: Case, times: Sequence[StageTime], outflows_m3s: Sequence[Floats]) -> Columns:
    """The mean release of each stage whose water has not all arrived by the end: a later study's past releases."""
    hydros = case.stages[-1].hydros
    hours_after = np.cumsum([time.hours for time in times][::-1])[::-1] - [time.hours for time in times]
    hydro, step = np.nonzero(hours_after < (hydros.travel_hours * (hydros.downstream != NOWHERE))[:, None])
    means = np.zeros((len(outflows_m3s[0]), len(hydro)))
    for at, (plant, time) in enumerate(zip(hydro.tolist(), step.tolist(), strict=True)):
        means[:, at] = outflows_m3s[time][:, plant] @ times[time].block_hours / times[time].hours
    return {"hydro_id": np.array(case.system.hydros.ids, dtype=np.int64)[hydro], **_dates("", times, step)} | {
        "value_m3s": means
    }


def anticipated_lanes(case: Case, stage: Stage, stages_left: int, committed: Columns) -> Columns:
    """Of the commitments that the stage hands on, those that it has just made for a period after the study."""
    ids, commitments = np.array(case.system.thermals.ids, dtype=np.int64), stage.commitments
    decided = (committed["thermal_id"][:, None] == ids[commitments.decided]) & (
        committed["lag"][:, None] == commitments.decided_lag
    )
    period = committed["lag"] - 1 - stages_left
    kept = decided.any(axis=1) & (period >= 0) & (period < len(case.post_study_thermal))
    months = [100 * (100 * each.start.year + each.start.month) + 1 for each in case.post_study_thermal]
    return {
        "row": committed["row"][kept],
        "thermal_id": committed["thermal_id"][kept],
        "delivery_date": np.array(months, dtype=np.int64)[period[kept]],
        "deposited_decision_mw": committed["power_mw"][kept],
        "carried_committed_mw": committed["power_mw"][kept],
        **_dates("delivery_", case.post_study_thermal, period[kept]),
    }


def _dates(prefix: str, periods: Sequence[Period], positions: Ints) -> Columns:
    """Null beyond the last period."""
    dates = np.array([*((period.start, period.end) for period in periods), (None, None)], dtype="datetime64[D]")
    start, end = dates[np.minimum(positions, len(periods))].T
    return {f"{prefix}start_date": start, f"{prefix}end_date": end}
