"""The sensor that watches a study's files."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from uuid import uuid4

import dagster as dg

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.study.catalog.entries import AnyStudy, open_study
from cobre_pipeline.study.catalog.file_signature import file_signature
from cobre_pipeline.study.catalog.studies_file import StudyEntry
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.staleness.status import StepStatus
from cobre_pipeline.study.storage.encoding import checksum
from cobre_pipeline.study.storage.output import HIDDEN

from .checks import freshness, stale_reason, validity
from .graph import AssetGraph, AssetNode
from .internals import check_evaluation
from .staleness_events import FINGERPRINT, StalenessEvents, fingerprints, metadata_value

SETTLE_SECONDS = 60  # a pause this long in the writing of a case is taken as its end

_WATCH_SECONDS = 10
_RECHECK_SECONDS = 600  # for what the signatures do not cover, such as another study's policy used as the boundary
_THIS_CODE = uuid4().hex  # an upgrade may have changed what is stale
_INVALID = "the case is not valid"


@dataclass(frozen=True)
class _Cursor:
    inputs: str = ""  # the signature of the case and its options
    changed_at: float = 0.0
    settled: bool = False  # these inputs have had their run, or needed none
    state: str = ""  # all that the marks were last worked out from
    checks: str = ""  # what the checks last said
    runnable: bool = False  # valid and stale

    @staticmethod
    def read(text: str | None) -> "_Cursor":
        try:
            return _Cursor(**json.loads(text or ""))
        except (ValueError, TypeError):  # there is none, or an earlier version wrote it
            return _Cursor()


def file_sensor(graph: AssetGraph, current: Callable[[], StudyEntry], job: str) -> dg.SensorDefinition:
    """`current` gives the study as it is listed now, since its options may change while the UI is up."""
    name, starts_runs = graph.entry.name, graph.entry.run_on_change
    then = "It runs the study once its files have settled." if starts_runs else "It starts no runs."

    @dg.sensor(
        name=f"{name}_files",
        description=f"Marks what an edit to the case has made stale. {then}",
        job_name=job if starts_runs else None,
        asset_selection=None if starts_runs else dg.AssetSelection.assets(*map(graph.key, graph.nodes)),
        minimum_interval_seconds=_WATCH_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        entry, cursor, now = current(), _Cursor.read(context.cursor), time.time()
        if (inputs := _digest(entry, file_signature(entry.case))) != cursor.inputs:
            cursor = replace(cursor, inputs=inputs, changed_at=now, settled=False)
        events, cursor = _new_events(context.instance, graph, entry, cursor, now)
        requests = []
        if not cursor.settled and now >= cursor.changed_at + SETTLE_SECONDS:
            cursor = replace(cursor, settled=True)
            requests = [dg.RunRequest()] if starts_runs and entry.run_on_change and cursor.runnable else []
        return dg.SensorResult(requests, asset_events=events, cursor=json.dumps(asdict(cursor)))

    return sensor


def _new_events(
    instance: dg.DagsterInstance, graph: AssetGraph, entry: StudyEntry, cursor: _Cursor, now: float
) -> tuple[list[dg.AssetObservation | dg.AssetMaterialization | dg.AssetCheckEvaluation], _Cursor]:
    latest = [instance.get_latest_materialization_event(graph.key(asset)) for asset in graph.nodes]
    recorded = [event and event.timestamp for event in latest]
    output = file_signature(entry.output, depth=1), file_signature(entry.output / HIDDEN / "records")
    state = _digest(cursor.inputs, output, recorded, _THIS_CODE, now // _RECHECK_SECONDS)
    if state == cursor.state:
        return [], cursor
    study: AnyStudy | None
    try:
        study = open_study(entry)
        statuses, valid = study.status(), validity(study.case)
    except CaseError as error:
        study, statuses, valid = None, {}, validity(error)
    marks: list[dg.AssetObservation] = []
    checks = [check_evaluation(graph.key("validate"), valid)]
    for node, event in zip(graph.nodes.values(), latest, strict=True):
        if event:  # what Dagster has never materialized needs no mark
            marks += _marks(StalenessEvents(instance, graph), node, study, statuses)
            if node.partitioned_by:
                reason = stale_reason(study, statuses[node.step]) if study else _INVALID
                checks.append(check_evaluation(graph.key(node.name), freshness(reason)))
    said = _digest([check.description for check in checks], recorded)
    runnable = not all(status.fresh for status in statuses.values())
    events = [*marks, *(checks if said != cursor.checks else ())]
    return events, replace(cursor, state=state, checks=said, runnable=runnable)


def _marks(
    events: StalenessEvents, node: AssetNode, study: AnyStudy | None, statuses: Mapping[str, StepStatus]
) -> Iterator[dg.AssetObservation]:
    """What is stale is marked, and so is what Dagster has not seen in its present state."""
    latest = events.materializations(node, node.keys)
    reasons = dict.fromkeys(latest, _INVALID)
    if study:
        current, status = fingerprints(study, node), statuses[node.step]
        unseen = [key for key, record in latest.items() if metadata_value(record, FINGERPRINT) != current.get(key)]
        reasons = dict.fromkeys(unseen, "it last ran outside this Dagster home")
        if node.partitioned_by:
            reasons |= status.stale
        elif reason := stale_reason(study, status):
            reasons[WHOLE] = reason
    return events.changes(node, reasons, latest)


def _digest(*parts: object) -> str:
    return checksum(repr(parts).encode())
