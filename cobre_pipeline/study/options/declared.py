"""Every option, declared once. Python, the command line, studies files and Dagster's Launchpad all follow from this.

`--help` reads this module, so it imports nothing heavy.
"""

# ruff: noqa: RUF009 (the defaults are calls of `field`)

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from cobre_pipeline.case.limits import MAX_SAMPLED_PATHS
from cobre_pipeline.case.settings.model import FitMethod, SimulationModel, TrainedInflows

if TYPE_CHECKING:
    from cobre_pipeline.case.changes.schema import Change

LAST = Path("last")  # as `warm_start`: the study's own last policy. Every other path is absolute.

Kind = Literal["integer", "switch", "text", "path", "changes"]

_MAX_COUNT = 2**31 - 1
_MAX_WORKERS = 4096
_MAX_YEARS = 1000
_MAX_CURRENCY_CHARACTERS = 8


@dataclass(frozen=True)
class Option:
    name: str
    kind: Kind  # "changes" is a list of mappings
    description: str
    minimum: int | None = None
    maximum: int | None = None  # of a text, its length
    choices: tuple[str, ...] = ()  # the only texts allowed, if any are given
    metavar: str | None = None  # what `--help` calls its value


def _option(kind: Kind, description: str, **details: Any) -> Any:
    return field(default=None, metadata={"kind": kind, "description": description, **details})


def _integer(description: str, minimum: int, maximum: int | None = _MAX_COUNT) -> Any:
    return _option("integer", description, minimum=minimum, maximum=maximum, metavar="N")


@dataclass(frozen=True)
class Options:
    """None leaves the case's own setting. Make one with `options_of`, which checks the values."""

    iterations: int | None = _integer("Train for this many iterations, whatever the case says.", 1)
    forward_passes: int | None = _integer("Sampled paths in each iteration.", 1, MAX_SAMPLED_PATHS)
    simulations: int | None = _integer("Scenarios to simulate; 0 skips the simulation.", 0, MAX_SAMPLED_PATHS)
    simulation_years: int | None = _integer("Years of a cyclic horizon to simulate.", 1, _MAX_YEARS)
    seed: int | None = _integer("Seed of the openings and of all sampling.", 0, None)
    workers: int | None = _integer("Processes to use. Default: every core that helps.", 1, _MAX_WORKERS)
    cluster: str | None = _option(
        "text", "Train and simulate on this Ray cluster; 'local' starts one.", metavar="ADDRESS"
    )
    accelerate: bool | None = _option("switch", "Whether training starts on relaxations of the LP. Default: it does.")
    inflow_model: TrainedInflows | None = _option(
        "text", "'convex' trains on inflows that are linear in their lags.", choices=get_args(TrainedInflows)
    )
    fit_method: FitMethod | None = _option("text", "How the FPHA planes are fitted.", choices=get_args(FitMethod))
    refit_from: Path | None = _option("path", "Fit the planes to where this output was simulated.", metavar="DIR")
    simulation_model: SimulationModel | None = _option(
        "text", "The production model to simulate with.", choices=get_args(SimulationModel)
    )
    stepped_rules: bool | None = _option("switch", "Whether the simulation obeys the case's stepped rules.")
    changes: "tuple[Change, ...] | None" = _option(
        "changes", 'Edits to the resolved case, such as [{"scale": "thermal_cost", "by": 1.2}].', metavar="JSON|FILE"
    )
    warm_start: Path | None = _option(
        "path", "Start training from the policy of this output; 'last' is the study's own.", metavar="DIR"
    )
    policy: Path | None = _option("path", "Simulate the policy in this output or folder; train nothing.", metavar="DIR")
    reuse: Path | None = _option("path", "Take the steps that this other output has already computed.", metavar="DIR")
    currency: str | None = _option(
        "text", "The name or sign of the case's money, for the report.", maximum=_MAX_CURRENCY_CHARACTERS
    )
    history: int | None = _integer("Past results to keep: 7, until this is given.", 0)
    keep_policies: int | None = _integer("Policies to keep for going back to: 5, until this is given.", 1)

    def given(self) -> dict[str, Any]:
        """Those that are set, as JSON values that `options_of` takes."""
        found = {name: value for name, value in vars(self).items() if value is not None}
        if self.changes is not None:
            found["changes"] = [change.model_dump(mode="json") for change in self.changes]
        return {name: str(value) if isinstance(value, Path) else value for name, value in found.items()}


OPTIONS: Mapping[str, Option] = {part.name: Option(part.name, **part.metadata) for part in fields(Options)}
