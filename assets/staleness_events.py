"""Making Dagster's "Unsynced" marks say what the study's own fingerprints say.

Left to itself, Dagster looks only one edge upstream, ignores an edge from 100 partitions or more, and gives all the
partitions of a run one version. So every asset, and every partition of one, reads its own partition of the source
asset `case_files`. An observation there with a new data version marks it; an observation with none, as there was when
it was materialized, takes the mark away. The sensor sets marks, and a run takes away those of what it has done.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any
from uuid import uuid4

import dagster as dg

from cobre_pipeline.study.catalog.entries import AnyStudy
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.storage.encoding import fingerprint

from .graph import AssetGraph, AssetNode
from .internals import DATA_VERSION_TAG, event_of, provenance_tags

FINGERPRINT = "fingerprint"  # in the metadata of each materialization

# Marks come through `case_files` alone. A version that changed would mark every partition downstream, stale or not.
SAME_VERSION = "see-fingerprint"

Records = dict[str, dg.EventLogRecord]  # by partition key


def fingerprints(study: AnyStudy, node: AssetNode) -> dict[str, str]:
    """Of what the output holds, by partition of the asset."""
    versions = study.versions(node.step)
    return versions if node.partitioned_by else {WHOLE: fingerprint(versions)}


def metadata_value(record: dg.EventLogRecord | None, name: str) -> Any:
    return getattr(event_of(record).metadata.get(name), "value", None) if record else None


class StalenessEvents:
    def __init__(self, instance: dg.DagsterInstance, graph: AssetGraph) -> None:
        self._instance, self._graph = instance, graph

    def materializations(self, node: AssetNode, keys: Iterable[str] = (WHOLE,)) -> Records:
        """The latest of each of these partitions."""
        asset, fetch = self._graph.key(node.name), self._instance.fetch_materializations
        if node.partitioned_by:
            return _latest(fetch, asset, keys)
        return dict(zip([WHOLE], fetch(asset, limit=1).records, strict=False))

    def changes(
        self, node: AssetNode, reasons: Mapping[str, str], keys: Iterable[str]
    ) -> Iterator[dg.AssetObservation]:
        """The observations after which, of `keys`, just those with a reason are marked."""
        partitions = {node.source_partition(key): reasons.get(key) for key in keys}
        latest = _latest(self._instance.fetch_observations, self._graph.source, partitions)
        marked = {
            partition for partition, record in latest.items() if DATA_VERSION_TAG in (event_of(record).tags or {})
        }
        for partition, reason in partitions.items():
            if (partition in marked) != (reason is not None):
                yield self._observation(partition, reason)

    def clear(self, node: AssetNode, keys: Iterable[str]) -> dict[str, str]:
        """Take away the marks of these partitions, and return the tags for their materializations."""
        keys = list(keys)
        while True:  # once more after any event, so that a mark which the sensor has just set is not taken as read
            last = self._instance.fetch_observations(self._graph.source, limit=1).records
            # Dagster cannot tell what is new in a source that had never been observed when it was read.
            first = self._observation(node.source_partition(node.keys[0]), None)
            if not (events := list(self.changes(node, {}, keys)) if last else [first]):
                break
            for event in events:
                self._instance.report_runless_asset_event(event)
        parents = [self._graph.source, *map(self._graph.key, node.parents), *self._graph.outside_parents(node)]
        read_at = {self._graph.source: last[0].storage_id}
        return provenance_tags(SAME_VERSION, dict.fromkeys(parents, SAME_VERSION), read_at)

    def _observation(self, partition: str, reason: str | None) -> dg.AssetObservation:
        return dg.AssetObservation(
            self._graph.source,
            description=f"{partition}: {reason or 'up to date'}",
            partition=partition,
            tags={DATA_VERSION_TAG: uuid4().hex} if reason else None,
        )


def _latest(fetch: Callable[..., dg.EventRecordsResult], asset: dg.AssetKey, partitions: Iterable[str]) -> Records:
    """Each query asks only for the partitions that are still missing, so that a long history is not read."""
    found: Records = {}
    missing = set(partitions)
    while missing:
        wanted = len(missing)
        records = fetch(dg.AssetRecordsFilter(asset, asset_partitions=sorted(missing)), limit=wanted).records
        for record in records:
            found.setdefault(str(event_of(record).partition), record)
        missing = missing - found.keys() if len(records) == wanted else set()
    return found
