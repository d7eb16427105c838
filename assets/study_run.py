"""What an asset does: bring its step up to date, and tell Dagster all that this took."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import dagster as dg

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.study.catalog.entries import AnyStudy, open_study
from cobre_pipeline.study.catalog.step_graph import steps_before
from cobre_pipeline.study.errors import OutputBusy, StudyError
from cobre_pipeline.study.options.checking import with_options
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.progress.lines import Listeners, ProgressLines
from cobre_pipeline.study.staleness.status import StepStatus

from .checks import check_results, convergence_tag, validity
from .graph import AssetGraph, AssetNode
from .internals import DATA_VERSION_TAG, event_files_held_open, event_of, log_check, tag_run
from .metadata import Metadata, figures, previews, roll_up_figures
from .names import claim_name
from .staleness_events import FINGERPRINT, StalenessEvents, fingerprints, metadata_value

Context = dg.AssetExecutionContext | dg.OpExecutionContext

_COUNT = "partitions_recomputed"
_LOCK_WAIT_SECONDS = 60


class StudyRun:
    """One study in one process of a run. It waits for any other run of the study to end, and then keeps the lock."""

    def __init__(
        self,
        graph: AssetGraph,
        options: Mapping[str, Any],
        opened: tuple[AnyStudy, Listeners] | None = None,
    ) -> None:
        self._graph, self._options, self._stack = graph, options, ExitStack()
        self._study: AnyStudy | None = opened[0] if opened else None
        self._listeners = opened[1] if opened else Listeners()
        self._locked = False
        self._log_file = ExitStack()  # held open only between computations, so that the UI can follow those
        self._recorded: set[str] = set()  # the assets that Dagster has in their present state
        self.recomputed = Counter[str]()

    @property
    def study(self) -> AnyStudy:
        if self._study is None:
            entry = self._graph.entry
            entry = replace(entry, options=with_options(entry.options, **self._options))
            self._study = open_study(entry, self._listeners)
        return self._study

    def materialize(
        self, context: dg.AssetExecutionContext, node: AssetNode
    ) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
        """The body of every asset."""
        with explained():
            try:
                _ = self.study.case
            except CaseError as error:
                if node.name == "validate":
                    context.log.error(str(error))
                    yield validity(error)  # Dagster ends the step here, since the check is blocking
                raise
            chosen = node.partitioned_by and (context.has_partition_key or context.has_partition_key_range)
            keys = context.partition_keys if chosen else node.keys
            ran = self.update(context, node.step, keys if chosen else (), but=node)
            if node.name == "results":
                self.study.finish(self._counts(context))
            events = StalenessEvents(context.instance, self._graph)
            metadata = self._metadata(node, keys, ran, events.materializations(self._graph.whole(node.step)))
            for key in keys if chosen else ():
                context.add_asset_metadata(metadata[key], partition_key=key)
            tags, checks = self._tags(events, node, keys), self._checks(context, node)
            self._recorded |= set() if chosen else {node.name}
            if node.name == "results":  # a run may go on to other studies, for hours
                self.unlock()
            yield dg.MaterializeResult(
                metadata=metadata.get(WHOLE),
                check_results=checks,
                data_version=dg.DataVersion(tags[DATA_VERSION_TAG]),
                tags=tags,
            )

    def update(self, context: Context, step: str, keys: Sequence[str], but: AssetNode | None = None) -> Sequence[str]:
        """Bring some partitions of a step up to date, or else all, and return those that ran.

        Every asset on the way that Dagster has not seen in its present state is recorded, up to `but`.
        """
        self._lock(context)
        self._listeners.members.append(ProgressLines(context.log.info))
        ran: dict[str, tuple[str, ...]] = {}
        try:
            if not self._is_fresh(step):
                self._log_file.close()
                ran = self.study.update(step, keys or None)
        finally:
            self._listeners.members.pop()
        self._log_file.enter_context(event_files_held_open(context.run.run_id))
        self.recomputed.update({name: len(done) for name, done in ran.items()})
        steps = self._graph.steps
        on_the_way = {*steps_before(steps, step), step}
        for node in self._graph.nodes.values():
            if node == but:
                break
            partly = bool(keys) and steps[node.step].partitioned_by == steps[step].partitioned_by
            known = node.name in self._recorded and node.step not in ran
            if node.step in on_the_way and not known and (node.partitioned_by or not partly):
                self._record(context, node, keys if partly else node.keys, ran.get(node.step, ()))
                self._recorded |= set() if partly else {node.name}
        return ran.get(step, ())

    def unlock(self) -> None:
        self._locked = False
        self._log_file.close()
        self._stack.close()

    def _lock(self, context: Context) -> None:
        if self._locked:
            return
        _ = self.study.case  # before the lock, which creates the output directory
        wait_seconds = 0
        while not self._locked:
            try:
                self._stack.enter_context(self.study.lock(wait_seconds))
                self._locked = True
            except OutputBusy:
                if not wait_seconds:
                    context.log.info("Waiting for another run or step of this study to end.")
                wait_seconds = _LOCK_WAIT_SECONDS
        if not claim_name(context.instance, self._graph.entry.name, self._graph.entry.output):
            context.log.warning("Another output is recorded under this study's name. Give one of them another name.")

    @cached_property
    def _statuses(self) -> Mapping[str, StepStatus]:
        with suppress(CaseError, StudyError):  # the step at fault will say so
            return self.study.status()
        return {}

    def _is_fresh(self, step: str) -> bool:
        """Known from one look at the whole study, which saves each step from checking all those before it again.

        The first and the last are never skipped: they also note the run's options, and tidy the output.
        """
        if self.recomputed or step in ("validate", "results"):
            return False
        steps = [*steps_before(self._graph.steps, step), step]
        return all(name in self._statuses and self._statuses[name].fresh for name in steps)

    def _record(self, context: Context, node: AssetNode, keys: Sequence[str], ran: Sequence[str]) -> None:
        """Log the materializations of an asset that is not the one of this Dagster step."""
        events, asset = StalenessEvents(context.instance, self._graph), self._graph.key(node.name)
        latest, current = events.materializations(node, keys), fingerprints(self.study, node)
        changed = set(ran) if node.partitioned_by else {WHOLE} if ran else set()
        new = [key for key in keys if key in changed or metadata_value(latest.get(key), FINGERPRINT) != current[key]]
        tags = self._tags(events, node, keys)
        for key, metadata in self._metadata(node, new, ran, {}).items():
            plant = metadata.get("plant")
            context.log_event(dg.AssetMaterialization(asset, plant, metadata, partition=key or None, tags=tags))
        for result in self._checks(context, node) if new else ():
            log_check(context, asset, result)

    def _metadata(
        self, node: AssetNode, keys: Sequence[str], ran: Sequence[str], latest: Mapping[str, dg.EventLogRecord]
    ) -> dict[str, Metadata]:
        """By partition. Plots and tables are slow to make, so those of `latest` are kept if they still hold."""
        if not keys:
            return {}
        study, current, facts = self.study, fingerprints(self.study, node), self.study.facts(node.step)
        if node.partitioned_by:
            return {
                key: figures(study, node, key, facts[key]) | {"recomputed": key in ran, FINGERPRINT: current[key]}
                for key in keys
            }
        same = not ran and metadata_value(latest.get(WHOLE), FINGERPRINT) == current[WHOLE]
        shown = event_of(latest[WHOLE]).metadata if same else previews(study, node.step)
        found = figures(study, node, WHOLE, facts[WHOLE]) if WHOLE in facts else roll_up_figures(study, node, ran)
        found |= {name: value for name, value in shown.items() if name not in found}
        return {WHOLE: found | {"recomputed": bool(ran), _COUNT: len(ran), FINGERPRINT: current[WHOLE]}}

    def _tags(self, events: StalenessEvents, node: AssetNode, keys: Sequence[str]) -> dict[str, str]:
        tags = events.clear(node, keys)
        if node.name == "results":  # a true version, so that a user's assets downstream are marked when it changes
            tags[DATA_VERSION_TAG] = fingerprints(self.study, node)[WHOLE]
        return tags

    def _checks(self, context: Context, node: AssetNode) -> list[dg.AssetCheckResult]:
        results = list(check_results(self.study, self._graph, node))
        run = context.instance.get_run_by_id(context.run.run_id)
        if run and (tag := convergence_tag(results, run.tags)):
            tag_run(context.instance, run.run_id, tag)
        return results

    def _counts(self, context: Context) -> dict[str, int]:
        """What the whole run has recomputed. Its other steps may have had processes of their own."""
        events, counts = StalenessEvents(context.instance, self._graph), dict(self.recomputed)
        for step in self._graph.steps.keys() - counts.keys():
            record = events.materializations(self._graph.whole(step)).get(WHOLE)
            if record and record.run_id == context.run.run_id:
                counts[step] = metadata_value(record, _COUNT)
        return counts


@contextmanager
def explained() -> Iterator[None]:
    """Show the errors that say what to do as the run's failure, in their own words."""
    try:
        yield
    except (CaseError, StudyError) as error:
        raise dg.Failure(str(error), allow_retries=False) from error
