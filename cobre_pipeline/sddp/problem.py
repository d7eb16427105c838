"""A multistage problem, as training sees it."""

from dataclasses import dataclass

from cobre_pipeline.case.settings.model import Risk
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.relaxations.rough_costs import RoughCosts
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.sddp.cuts import Cuts


@dataclass(frozen=True)
class Multistage:
    stages: tuple[StageProblem, ...]
    risks: tuple[Risk, ...]  # each over the openings of the stage after it; the first over its own too
    scenarios: ScenarioModel
    terminal_cuts: Cuts
    rough_costs: tuple[RoughCosts, ...] = ()  # by stage; none where the LPs are too small to gain from them

    def risk_over(self, stage: int) -> Risk:
        return self.risks[max(stage - 1, 0)]

    def first_cuts(self) -> tuple[Cuts, ...]:
        pairs = zip(self.stages[:-1], self.scenarios.stages, strict=False)
        return (*(Cuts.none(len(lp.outgoing), len(own.lag_keys_out)) for lp, own in pairs), self.terminal_cuts)
