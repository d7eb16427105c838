"""A case and its output directory. Dagster, the command line and `cobre_pipeline.run` all run steps through this."""

import logging
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.errors import DamagedFile, StaleInputs
from cobre_pipeline.study.history.entries import complete_latest_entry, keep_result
from cobre_pipeline.study.history.kept import POLICIES_KEPT_BY_DEFAULT, keep, keep_earlier_work, prune
from cobre_pipeline.study.options.checking import Options, options_of
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.progress.reports import Progress
from cobre_pipeline.study.staleness.edits import edited_since
from cobre_pipeline.study.staleness.records import Facts
from cobre_pipeline.study.staleness.status import StepStatus, listed, step_status
from cobre_pipeline.study.steps.base import Step
from cobre_pipeline.study.steps.execution import INFEASIBLE_LP, execute
from cobre_pipeline.study.steps.fpha import Fpha
from cobre_pipeline.study.steps.geometry import Geometry
from cobre_pipeline.study.steps.results import Results
from cobre_pipeline.study.steps.scenarios import Scenarios
from cobre_pipeline.study.steps.simulation import Simulation
from cobre_pipeline.study.steps.templates import Templates
from cobre_pipeline.study.steps.training import Training
from cobre_pipeline.study.steps.validate import Validate
from cobre_pipeline.study.storage.output import HIDDEN, Output
from cobre_pipeline.study.storage.store import read_json, write_json
from cobre_pipeline.study.storage.summary import Summary, write_summary
from cobre_pipeline.study.warm_start.sources import given_policy, warm_start_source

STEPS: Mapping[str, Step] = {
    step.name: step
    for step in (Validate(), Geometry(), Fpha(), Scenarios(), Templates(), Training(), Simulation(), Results())
}
STEP_NAMES = tuple(STEPS)

_LAST_RUN = "last_run.json"
_KEPT_STEPS = STEP_NAMES[STEP_NAMES.index("training") :]


class Study:
    """The case is read once, when it is first needed: make a new `Study` to see later edits."""

    def __init__(
        self,
        case: str | os.PathLike[str] | Case,
        output_directory: str | os.PathLike[str],
        options: Options | None = None,
        on_progress: Callable[[Progress], object] | None = None,
    ) -> None:
        """`on_progress` can stop training, by returning True for an iteration."""
        source = case if isinstance(case, Case) else Path(case).expanduser().resolve()
        self.case_directory = source if isinstance(source, Path) else None
        self.output = Output(output_directory, self.case_directory)
        self.options = options or Options()
        self.context = StepContext(source, self.output, self.options, on_progress or (lambda _: None))
        self._recomputed = Counter[str]()

    @staticmethod
    def last_run(output_directory: str | os.PathLike[str]) -> "Study":
        """With the case and the options that were last used there."""
        last = read_json(Path(output_directory).expanduser() / HIDDEN / _LAST_RUN)
        if not last:
            message, fix = "no study has run here.", "Give the output directory of a study, or name the case too."
            raise CaseError([Problem(str(output_directory), "", "", message, fix)])
        if not last["case"]:
            message, fix = "its last run was of a case loaded in Python.", "Name the case too."
            raise CaseError([Problem(str(output_directory), "", "", message, fix)])
        return Study(last["case"], output_directory, options_of(**last["options"]))

    @property
    def case(self) -> Case:
        return self.context.case

    def lock(self, wait_seconds: float = 0) -> AbstractContextManager[None]:
        return self.output.lock(wait_seconds)

    def status(self, until: str = "results") -> dict[str, StepStatus]:
        """Of the steps up to `until`. It writes nothing, and may be asked while another run is at work."""
        self.context.forget_records()
        found: dict[str, StepStatus] = {}
        for name in _steps_until(until):
            found[name] = step_status(STEPS[name], self.context, found)
        return found

    def run(self, until: str = "results") -> dict[str, int]:
        """Bring the steps up to `until` up to date, and count the partitions that ran."""
        ran = self._update(dict.fromkeys(_steps_until(until)))
        return {step: len(keys) for step, keys in ran.items()}

    def update(self, step: str, partitions: Iterable[str] | None = None) -> dict[str, tuple[str, ...]]:
        """Bring one step, or some of its partitions, up to date with all that they need, and nothing else.

        Returns the partitions that ran, by step, in the order of the steps.
        """
        _steps_until(step)
        wanted = {step: None if partitions is None else self._known_partitions(step, partitions)}
        for name in reversed(STEP_NAMES):
            for need in STEPS[name].needs if name in wanted else ():
                one_to_one = STEPS[name].partitioned_by == STEPS[need].partitioned_by and need not in wanted
                wanted[need] = wanted[name] if one_to_one else None
        return self._update({name: wanted[name] for name in STEP_NAMES if name in wanted})

    def run_and_finish(self) -> Summary:
        with self._session():
            self.run()
            return self.finish()

    def finish(self, recomputed: Mapping[str, int] | None = None) -> Summary:
        """Write the summary and keep the result in the history. `recomputed` defaults to what this object ran."""
        with self._session():
            if stale := [status for status in self.status().values() if not status.fresh]:
                lines = "".join(f"\n  {status.step}: {status.reason}" for status in stale)
                raise StaleInputs(f"There is no summary yet, because these steps are stale. Run the study:{lines}")
            counts = self._recomputed if recomputed is None else recomputed
            figures = self.load("results") | {"recomputed": {name: counts[name] for name in STEPS if counts.get(name)}}
            if edited := self.case_directory and edited_since(self.context.reading, self.case_directory):
                logging.getLogger("cobre_pipeline").warning("%s", edited)
                figures["warnings"] = [str(edited), *figures["warnings"]]
            with self.output.staging() as staging:
                summary = write_summary(figures, staging)
                self.output.publish("summary", staging)
            self._recomputed.clear()
            if INFEASIBLE_LP in self.output.owners():
                self.output.withdraw(INFEASIBLE_LP)
            keep_result(self.context)
            return summary

    def load(self, step: str, partition: str = WHOLE) -> Any:
        return self.context.load(step, STEPS[step].value_type, partition)

    def facts(self, step: str) -> dict[str, Facts]:
        """Of each partition when it last ran."""
        self.context.forget_records()
        return {key: made.facts for key, made in self.context.record(step).partitions.items()}

    def versions(self, step: str) -> dict[str, str]:
        """The content of each partition when it last ran."""
        self.context.forget_records()
        return {key: made.content for key, made in self.context.record(step).partitions.items()}

    @contextmanager
    def _session(self) -> Iterator[None]:
        # A case that cannot be read, or a policy that is not there, is refused before anything is written.
        given_policy(self.context)
        warm_start_source(self.context)
        with self.lock():
            self.context.forget_records()
            self._keep_earlier_work()
            last = {"case": self.case_directory and str(self.case_directory), "options": self.options.given()}
            write_json(self.output.hidden / _LAST_RUN, last)
            yield

    def _keep_earlier_work(self) -> None:
        last = read_json(self.output.hidden / _LAST_RUN) or {}
        if keep_earlier_work(self.context, last.get("options", {})):
            complete_latest_entry(self.context)

    def _known_partitions(self, step: str, partitions: Iterable[str]) -> tuple[str, ...]:
        keys, known = tuple(dict.fromkeys(partitions)), STEPS[step].partitions(self.context)
        if unknown := [key for key in keys if key not in known]:
            message = f"{step} has no partition {listed([repr(key) for key in unknown])}."
            raise CaseError([Problem("", "", "", message, "Name hydros or stages of the case by their ids.")])
        return keys

    def _update(self, wanted: Mapping[str, tuple[str, ...] | None]) -> dict[str, tuple[str, ...]]:
        """`wanted` has the partitions of each step, in the order in which to run them; None is all."""
        ran: dict[str, tuple[str, ...]] = {}
        repaired = set[str]()
        with self._session():
            while True:
                try:
                    found: dict[str, StepStatus] = {}
                    for name, keys in wanted.items():
                        status = step_status(STEPS[name], self.context, found)
                        done = status.partitions if keys is None else keys
                        ran[name] = tuple(dict.fromkeys(ran.get(name, ()) + self._run_stale(status, done)))
                        left = {key: reason for key, reason in status.stale.items() if key not in done}
                        found[name] = replace(status, stale=left)
                    return {name: keys for name, keys in ran.items() if keys}
                except DamagedFile as error:  # it was deleted on being found, so its step is now stale
                    if str(error) in repaired:
                        raise
                    repaired.add(str(error))

    def _run_stale(self, status: StepStatus, keys: tuple[str, ...]) -> tuple[str, ...]:
        """Returns the keys that were computed; the others were fresh, or could be reused."""
        stale, ran = tuple(key for key in keys if key in status.stale), tuple[str, ...]()
        emptied = not status.partitions and self.context.record(status.step).partitions
        if stale or emptied:
            ran = execute(STEPS[status.step], self.context, stale, completes=len(stale) == len(status.stale))
            self._recomputed[status.step] += len(ran)
        if status.step in _KEPT_STEPS and keys:
            keep(self.context, status.step, self.options.given())
            most = self.output.remembered("policies", self.options.keep_policies, POLICIES_KEPT_BY_DEFAULT)
            prune(self.output.directory, most)
        return ran


def _steps_until(last: str) -> tuple[str, ...]:
    if last not in STEPS:
        raise CaseError([Problem("", "", "", f"there is no step {last!r}.", f"The steps are {', '.join(STEPS)}.")])
    return STEP_NAMES[: STEP_NAMES.index(last) + 1]
