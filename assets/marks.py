"""Making Dagster's "unsynced" marks say what the study's own fingerprints say.

Left to itself, Dagster looks only one edge upstream, ignores an edge from 100 partitions or more, and gives all the
partitions of a run one version. So every step, and every partition of a step, reads its own partition of the source
asset `case_files`. An observation there with a new data version marks it; an observation with none, as there was when
it was materialized, takes the mark away.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from uuid import uuid4

import dagster as dg
from filelock import FileLock

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.staleness.status import StepStatus

from .checks import freshness, validity
from .outline import AnyStudy, Outline

SOURCE = "case_files"
FINGERPRINT = "fingerprint"  # in the metadata of each materialization

_DATA_VERSION = "dagster/data_version"
_OBSERVED, _MATERIALIZED = dg.DagsterEventType.ASSET_OBSERVATION, dg.DagsterEventType.ASSET_MATERIALIZATION


def source_partition(step: str, key: str) -> str:
    return f"{step} {key}".strip()


class Marks:
    def __init__(self, instance: dg.DagsterInstance, study_name: str, outline: Outline) -> None:
        self._instance, self._name, self._outline = instance, study_name, outline
        self._source = dg.AssetKey([study_name, SOURCE])
        # Held while a step takes its marks away and notes what it read, so that the sensor cannot come between.
        self.lock = FileLock(Path(instance.root_directory) / "locks" / f"{study_name}.lock")

    def fingerprints(self, study: AnyStudy, step: str) -> dict[str, str]:
        versions, outline = study.versions(step), self._outline[step]
        return {key: f"{outline.code_version}-{versions.get(key, 'empty')}" for key in outline.keys}

    def behind(self, study: AnyStudy, status: StepStatus) -> dict[str, str]:
        """The partitions that are stale, or that Dagster has not seen in their present state, each with the reason."""
        recorded, current = self._recorded(status.step), self.fingerprints(study, status.step)
        return {
            key: status.stale.get(key, "it last ran outside this Dagster home")
            for key, fingerprint in current.items()
            if key in status.stale or recorded.get(key) != fingerprint
        }

    def clear(self, step: str, keys: Iterable[str]) -> None:
        partitions, marked = [source_partition(step, key) for key in keys], self._marked()
        # Dagster cannot tell what is new in a source that had never been observed when it was read.
        first = [] if self._instance.fetch_observations(self._source, limit=1).records else partitions[:1]
        for partition in first or [own for own in partitions if own in marked]:
            self._observe(partition, None)

    def update(self, study: AnyStudy) -> None:
        """Mark all that is behind, and nothing else. Raises `CaseError` if the case is not valid."""
        statuses = study.status()
        with self.lock:
            for step, status in statuses.items():
                self._set(step, self.behind(study, status), None if status.fresh else status.reason)
            self._report("validate", validity(study.case))

    def mark_invalid(self, error: CaseError) -> None:
        reason = "the case is not valid"
        with self.lock:
            for step, outline in self._outline.items():
                self._set(step, dict.fromkeys(outline.keys, reason), reason)
            self._report("validate", validity(error))

    def _set(self, step: str, reasons: Mapping[str, str], in_short: str | None) -> None:
        """What Dagster has never materialized needs no mark."""
        marked, recorded = self._marked(), self._recorded(step)
        for key in recorded.keys() & self._outline[step].keys:
            if ((partition := source_partition(step, key)) in marked) != (key in reasons):
                self._observe(partition, reasons.get(key))
        if recorded and self._outline[step].partitioned_by:
            self._report(step, freshness(in_short))

    def _observe(self, partition: str, reason: str | None) -> None:
        observation = dg.AssetObservation(
            self._source,
            description=f"{partition}: {reason or 'up to date'}",
            partition=partition,
            tags={_DATA_VERSION: uuid4().hex} if reason else None,
        )
        self._instance.report_runless_asset_event(observation)

    def _marked(self) -> set[str]:
        storage = self._instance.event_log_storage
        return set(storage.get_latest_tags_by_partition(self._source, _OBSERVED, [_DATA_VERSION]))

    def _recorded(self, step: str) -> dict[str, object]:
        """The fingerprint of the latest materialization of each partition."""
        asset = dg.AssetKey([self._name, step])
        if not self._outline[step].partitioned_by:
            records = self._instance.fetch_materializations(asset, limit=1).records
        elif ids := list(self._instance.get_latest_storage_id_by_partition(asset, _MATERIALIZED).values()):
            wanted = dg.AssetRecordsFilter(asset, storage_ids=ids)
            records = self._instance.fetch_materializations(wanted, limit=len(ids)).records
        else:
            records = []
        events = [record.asset_materialization for record in records if record.asset_materialization]
        return {own.partition or WHOLE: getattr(own.metadata.get(FINGERPRINT), "value", None) for own in events}

    def _report(self, step: str, result: dg.AssetCheckResult) -> None:
        """Unless the latest result of the check says the same."""
        key = dg.AssetCheckKey(dg.AssetKey([self._name, step]), str(result.check_name))
        latest = self._instance.event_log_storage.get_latest_asset_check_execution_by_key([key]).get(key)
        said = latest and latest.evaluation  # or, while a run is under way, only the plan of one
        if not (isinstance(said, dg.AssetCheckEvaluation) and said.description == result.description):
            evaluation = dg.AssetCheckEvaluation(
                key.asset_key,
                key.name,
                result.passed,
                result.metadata,
                severity=result.severity,
                description=result.description,
            )
            self._instance.report_runless_asset_event(evaluation)
