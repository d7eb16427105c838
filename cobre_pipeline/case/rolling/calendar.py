"""stages.json and post_study_stages.json, rolled."""

from datetime import date, timedelta
from itertools import pairwise
from math import isclose
from typing import Any

from cobre_pipeline.case.rolling.shift import StageShift, refusal
from cobre_pipeline.case.time.calendar import Period

Json = dict[str, Any]


def rolled_stages(document: Json, shift: StageShift) -> Json:
    """The stages that have passed become pre-study periods, so that the lags keep their statistics."""
    old = {stage["id"]: stage for stage in document["stages"]}
    stages = [old[stage.id] | {"id": stage.id - shift.offset} for stage in shift.kept]
    stages += [_repeated(old[source.id], source, new) for new, source in shift.added]
    period_keys = ("id", "start_date", "end_date", "season_id")
    passed = [{key: old[stage.id][key] for key in period_keys if key in old[stage.id]} for stage in shift.passed]
    earlier = [
        period | {"id": period["id"] - shift.offset} for period in (*(document.get("pre_study_stages") or ()), *passed)
    ]
    rolled = document | {
        "policy_graph": _graph(document["policy_graph"], shift),
        "stages": stages,
        "pre_study_stages": earlier,
    }
    for key in ("post_study_water_stages", "post_study_thermal_stages"):
        if document.get(key):
            rolled[key] = [_later_period(period, shift) for period in document[key]]
    return rolled


def post_study_id(old_id: int, shift: StageShift) -> int:
    return old_id - shift.offset + len(shift.added)


def rolled_post_study_file(document: Json, shift: StageShift) -> Json:
    def moved(stage: Json) -> Json:
        start, days = date.fromisoformat(stage["start_date"][:10]), timedelta(round(stage["duration_hours"] / 24))
        new_start, new_end = shift.after_the_end(start), shift.after_the_end(start + days)
        hours = stage["duration_hours"] + 24 * (new_end - new_start - days).days
        return {"start_date": str(new_start), "duration_hours": hours}

    calendars = (key for key in ("stages", "thermal_stages", "water_bucket_stages") if document.get(key))
    return document | {key: [moved(stage) for stage in document[key]] for key in calendars}


def _later_period(period: Json, shift: StageShift) -> Json:
    dates = {key: str(shift.after_the_end(date.fromisoformat(period[key][:10]))) for key in ("start_date", "end_date")}
    return period | dates | {"id": post_study_id(period["id"], shift)}


def _repeated(entry: Json, old: Period, new: Period) -> Json:
    """Blocks that fill their stage's days go on doing so when February changes its length."""
    old_days, new_days = (old.end - old.start).days, (new.end - new.start).days
    blocks = entry["blocks"]
    if old_days != new_days and isclose(sum(block["hours"] for block in blocks), 24 * old_days, rel_tol=1e-3):
        blocks = [block | {"hours": round(block["hours"] * new_days / old_days, 6)} for block in blocks]
    return entry | {"id": new.id, "start_date": str(new.start), "end_date": str(new.end), "blocks": blocks}


def _graph(graph: Json, shift: StageShift) -> Json:
    if graph.get("nodes"):
        return _node_graph(graph, shift)
    if not graph.get("transitions"):
        return graph
    leaving = {step["source_id"]: step for step in graph["transitions"]}
    closing = leaving.pop(shift.kept[-1].id, None)
    sources = shift.sources()
    steps = [
        leaving.get(sources[stage], {}) | {"source_id": stage, "target_id": following, "probability": 1.0}
        for stage, following in pairwise(sources)
    ]
    if closing:
        steps.append(closing | {"source_id": max(sources), "target_id": _cycle_start(closing["target_id"], shift)})
    return graph | {"transitions": steps}


def _cycle_start(old_id: int, shift: StageShift) -> int:
    """When the horizon is extended the cycle moves on with it, and keeps its length."""
    position = [stage.id for stage in (*shift.passed, *shift.kept)].index(old_id) + len(shift.added) - len(shift.passed)
    if position < 0:
        raise refusal(f"the cycle returns to stage {old_id}, which would be gone.", "Roll with --extend.")
    return list(shift.sources())[position]


def _node_graph(graph: Json, shift: StageShift) -> Json:
    first = shift.kept[0].id
    nodes = [node for node in graph["nodes"] if node["stage_id"] >= first]
    if shift.added:
        raise refusal("a graph of declared nodes cannot be extended.", "Roll without extending, and add the nodes.")
    if (count := sum(node["stage_id"] == first for node in nodes)) > 1:
        message = f"stage {first} has {count} nodes, and nothing tells which of them came about."
        raise refusal(message, "Remove the other branches first, or roll by fewer stages.")
    ids = {node["id"] for node in nodes}
    return graph | {
        "nodes": [node | {"stage_id": node["stage_id"] - shift.offset} for node in nodes],
        "transitions": [step for step in graph.get("transitions") or () if step["source_id"] in ids],
    }
