"""What the steps of one study share: the case, the output directory, and what earlier steps have stored there."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TypeVar, cast, overload

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.changes.describe import describe_change
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.hydro.fit.operating_points import OperatingPoints, read_operating_points
from cobre_pipeline.hydro.geometry import PlantGeometry
from cobre_pipeline.hydro.planes import PlantPlanes
from cobre_pipeline.hydro.stage_production import StageProduction, stage_production
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.policy.given import GivenNode
from cobre_pipeline.policy.model import Policy
from cobre_pipeline.policy.terminal import read_terminal
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.study.errors import DamagedFile, StaleInputs
from cobre_pipeline.study.options.checking import Options, apply_options
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.progress.reports import Progress, with_time_left
from cobre_pipeline.study.staleness.edits import Reading, read_settled
from cobre_pipeline.study.staleness.fingerprints import Fingerprints
from cobre_pipeline.study.staleness.records import Record, read_record
from cobre_pipeline.study.storage.output import Output
from cobre_pipeline.study.storage.store import read_value
from cobre_pipeline.workers.machine import available_cores, available_memory_bytes
from cobre_pipeline.workers.pool import Workers

Value = TypeVar("Value")

_SECONDS_WORTH_A_PROCESS = 2.0  # starting one takes about half of this
_WORKER_BYTES, _BYTES_PER_NONZERO = 150_000_000, 40  # measured on the Brazilian system


class StepContext:
    def __init__(
        self, source: Path | Case, output: Output, options: Options, on_progress: Callable[[Progress], object]
    ) -> None:
        self._source, self.output, self.options = source, output, options
        self.report = with_time_left(on_progress)
        self.stopped_after: int | None = None  # the iteration at which `on_progress` ended training
        self._records: dict[str, Record] = {}
        self._productions: tuple[object, dict[str, StageProduction]] = (None, {})

    @cached_property
    def reading(self) -> Reading:
        """The case before any option."""
        return Reading(self._source) if isinstance(self._source, Case) else read_settled(self._source)

    @cached_property
    def case(self) -> Case:
        return apply_options(self.reading.case, self.options)

    @property
    def change_descriptions(self) -> tuple[str, ...]:
        return tuple(describe_change(change, self.case.system) for change in self.options.changes or ())

    @cached_property
    def fingerprints(self) -> Fingerprints:
        return Fingerprints(self.case)

    @cached_property
    def hydros(self) -> dict[str, int]:
        """Positions by partition key, as are `stages`."""
        return {str(plant.id): position for position, plant in enumerate(self.case.plants)}

    @cached_property
    def stages(self) -> dict[str, int]:
        return {str(stage.time.id): position for position, stage in enumerate(self.case.stages)}

    @cached_property
    def terminal(self) -> GivenNode | None:
        if boundary := self.case.settings.training.boundary:
            self._refuse_own_output(boundary.path, "config.json", "policy.boundary")
        return read_terminal(self.case)

    @cached_property
    def operating_points(self) -> Sequence[OperatingPoints | None]:
        """By plant."""
        if self.options.refit_from is None:
            return [None] * len(self.case.plants)
        source = self.options.refit_from
        self._refuse_own_output(source, "options", "refit_from")
        return read_operating_points(self.case, source / "simulation" / "hydros.parquet")

    def record(self, step: str) -> Record:
        if step not in self._records:
            self._records[step] = read_record(self.output.directory, step)
        return self._records[step]

    def forget_records(self) -> None:
        """Any other run may have written new ones."""
        self._records.clear()

    def load(self, step: str, kind: type[Value], key: str = WHOLE) -> Value:
        if key not in self.record(step).partitions:
            raise StaleInputs(f"{step} {key}".strip() + " has not run yet.")
        path = self.output.directory / self.record(step).partitions[key].file
        try:
            return cast(Value, read_value(path, kind))
        except DamagedFile:
            with suppress(OSError):  # so that it shows as stale, even if its size and date gave nothing away
                path.unlink()
            raise

    def geometries(self) -> list[PlantGeometry]:
        return [self.load("geometry", PlantGeometry, key) for key in self.hydros]

    def planes(self) -> list[PlantPlanes]:
        return [self.load("fpha", PlantPlanes, key) for key in self.hydros]

    def productions(self) -> dict[str, StageProduction]:
        """By stage."""
        made_of = self.record("geometry").content, self.record("fpha").content
        if self._productions[0] != made_of:
            parts = self.case.plants, self.geometries(), self.planes()
            self._productions = made_of, {key: stage_production(*parts, at) for key, at in self.stages.items()}
        return self._productions[1]

    def scenarios(self) -> ScenarioModel:
        return self.load("scenarios", ScenarioModel)

    def templates(self) -> Sequence[StageTemplate]:
        return _StoredTemplates(self)

    def policy(self, workers: Workers | None = None, visited: bool = False) -> Policy:
        """With `workers`, the cuts go where they all can read them, so that a machine holds each once."""
        return read_policy(self.output.directory / "policy", keep=workers.shared if workers else None, visited=visited)

    def workers(self, seconds: float, tasks: int, copies_of_lps: int = 0, cut_bytes: float = 0.0) -> Workers:
        """For about `seconds` of work, of which at most `tasks` pieces can run at once. Results never depend on it.

        Each worker holds `copies_of_lps` of all the stage LPs. Only work that holds any goes to a cluster.
        All of them together will read `cut_bytes` of cuts.
        """
        most, scratch = max(1, tasks), self.output.scratch()
        if copies_of_lps and self.options.cluster:
            return Workers(self.options.workers, self.options.cluster, most, scratch)
        nonzeros = sum(made.facts["nonzeros"] for made in self.record("templates").partitions.values())
        # Where the cuts alone do not fit, the last workers would free too little to make up for their loss.
        free = max((memory := available_memory_bytes()) - cut_bytes, memory / 4)
        fitting = int(free // (_WORKER_BYTES + copies_of_lps * _BYTES_PER_NONZERO * nonzeros))
        count = self.options.workers or min(available_cores(), int(seconds / _SECONDS_WORTH_A_PROCESS), fitting)
        return Workers(max(1, count), most=most, scratch=scratch)

    def _refuse_own_output(self, path: Path, file: str, field: str) -> None:
        if path.resolve() in (self.output.directory, self.output.directory / "policy"):
            message = "this is the study's own output, so each run would replace its own input."
            raise CaseError([Problem(file, "", field, message, "Give this run another output directory.")])


class _StoredTemplates(Sequence[StageTemplate]):
    """Read when asked for: training needs each only once, to derive a much smaller LP from it."""

    def __init__(self, context: StepContext) -> None:
        self._keys = list(context.stages)
        self._load: Callable[[str], StageTemplate] = lru_cache(2)(
            lambda key: context.load("templates", StageTemplate, key)
        )

    def __len__(self) -> int:
        return len(self._keys)

    def __iter__(self) -> Iterator[StageTemplate]:
        return map(self._load, self._keys)

    @overload
    def __getitem__(self, index: int) -> StageTemplate: ...

    @overload
    def __getitem__(self, index: slice) -> list[StageTemplate]: ...

    def __getitem__(self, index: int | slice) -> StageTemplate | list[StageTemplate]:
        return list(map(self._load, self._keys[index])) if isinstance(index, slice) else self._load(self._keys[index])
