"""A state and values for which a stage has no operation, and the error that explains it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.build.linking import StageProblem, realize
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.infeasibility.conflict import InfeasibleError, LabelledProgram

if TYPE_CHECKING:  # it brings the readers, which a training worker has no use for
    from cobre_pipeline.case.case import Case


@dataclass(frozen=True)
class InfeasiblePoint:
    """The inputs for which a stage has no feasible operation."""

    stage: int
    state: Floats
    values: Floats
    scenario: str


class Infeasible(Exception):
    """No policy is feasible: this point cannot be avoided."""

    def __init__(self, point: InfeasiblePoint) -> None:
        super().__init__(point)
        self.point = point


def explain(
    case: "Case", template: StageTemplate, stage: StageProblem, point: InfeasiblePoint, remark: str = ""
) -> InfeasibleError:
    known = dict(zip(template.incoming_keys, stage.reduced.fixed[template.incoming], strict=True))
    program = realize(template, known | dict(zip(stage.incoming_keys, point.state, strict=True)), point.values)
    return InfeasibleError(LabelledProgram.of_stage(template, program), case.system, point.scenario, remark)
