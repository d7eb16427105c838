"""Running commands in this process, and reading a Dagster home as the UI does."""

from contextlib import contextmanager

import dagster as dg
from click.testing import CliRunner
from dagster._core.definitions.data_version import CachingStaleStatusResolver, StaleStatus
from dagster._core.loader import LoadingContextForTest

from cobre_pipeline.assets.factory import build_definitions
from cobre_pipeline.assets.local.instance import open_instance
from cobre_pipeline.cli.main import commands
from cobre_pipeline.study.catalog.registry import studies_in


def command(*arguments, exit_code=0):
    """An error that would show the user a traceback fails the test."""
    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def stale_status(instance, definitions):
    """A function of an asset key and a partition, which answers as Dagster's UI would."""
    graph = definitions.resolve_asset_graph()
    return CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance)).get_status


class Deployment:
    """The studies of `sources`, loaded anew for each action as Dagster's own processes load them."""

    def __init__(self, instance, sources):
        self.instance, self._sources, self._cursors = instance, sources, {}

    @property
    def definitions(self):
        return build_definitions(lambda: studies_in(self._sources))

    def run_job(self, name, **options):
        job = self.definitions.resolve_job_def(name)
        config = {"resources": {"study_options": {"config": options}}} if options else None
        return job.execute_in_process(config, self.instance, raise_on_error=False)

    def materialize(self, study, *steps, partition=None):
        """As the Materialize button does."""
        job = self.definitions.resolve_implicit_global_asset_job_def()
        keys = [dg.AssetKey([study, step]) for step in steps]
        return job.execute_in_process(
            instance=self.instance, asset_selection=keys, partition_key=partition, raise_on_error=False
        )

    def watch(self, study):
        """One tick of the sensor, stored as the daemon would."""
        sensor = self.definitions.resolve_sensor_def(f"{study}_files")
        context = dg.build_sensor_context(self.instance, self._cursors.get(study), definitions=self.definitions)
        tick = sensor.evaluate_tick(context)
        self._cursors[study] = tick.cursor
        for event in tick.asset_events:
            self.instance.report_runless_asset_event(event)
        return tick

    def unsynced(self, study):
        """What Dagster marks, as "training" or "fpha 1"."""
        graph = (definitions := self.definitions).resolve_asset_graph()
        status = stale_status(self.instance, definitions)
        return {
            f"{node.key.path[1]} {partition or ''}".strip()
            for node in graph.asset_nodes
            if node.key.path[0] == study and node.is_materializable
            for partition in (node.partitions_def.get_partition_keys() if node.partitions_def else [None])
            if status(node.key, partition) == StaleStatus.STALE
        }

    def metadata(self, study, step, partition=None):
        wanted = dg.AssetRecordsFilter(dg.AssetKey([study, step]), asset_partitions=partition and [partition])
        [record] = self.instance.fetch_materializations(wanted, limit=1).records
        return {name: entry.value for name, entry in record.asset_materialization.metadata.items()}

    def check(self, study, step, name):
        key = dg.AssetCheckKey(dg.AssetKey([study, step]), name)
        return self.instance.event_log_storage.get_latest_asset_check_execution_by_key([key])[key].evaluation


@contextmanager
def deployed(*sources):
    with open_instance() as instance:
        yield Deployment(instance, sources)


def failure_of(result):
    [event] = result.get_step_failure_events()
    return event.event_specific_data.user_failure_data.description
