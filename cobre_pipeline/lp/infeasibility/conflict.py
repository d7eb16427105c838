"""Infeasibility, explained in the case's own terms."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cobre_pipeline.case.problems import CaseError, Problem, some
from cobre_pipeline.case.system import System
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.infeasibility.elastic import Violation, least_violation
from cobre_pipeline.lp.program import Label, Program
from cobre_pipeline.lp.solve import highs as solver

_MOST_LINES = 12


@dataclass(frozen=True)
class LabelledProgram:
    program: Program
    column_label: Callable[[int], tuple[int, Label]]  # with its stage's id
    row_label: Callable[[int], tuple[int, Label]]

    @staticmethod
    def of_stage(template: StageTemplate, program: Program) -> "LabelledProgram":
        stage_id = template.stage_id
        return LabelledProgram(
            program, lambda at: (stage_id, template.column_labels[at]), lambda at: (stage_id, template.row_labels[at])
        )


class InfeasibleError(CaseError):
    """The hard limits of the case cannot all be met. `save` writes the LP that shows it."""

    def __init__(self, lp: LabelledProgram, system: System, scenario: str, remark: str = "") -> None:
        self._lp = lp
        violation = least_violation(lp.program)
        stretched = np.flatnonzero(violation.shortfall)
        stage_id, label = lp.row_label(int(stretched[0]))
        lines = [
            f"{_place(*lp.row_label(int(row)), system)} is missed by {abs(violation.shortfall[row]):.6g}"
            for row in stretched
        ]
        message = f"no operation meets the hard limits. {remark}".strip()
        message += (
            f"\nThe shortfall:{_listed(lines)}\nThe limits in conflict:{_listed(list(_limits(lp, violation, system)))}"
        )
        where = ", ".join(part for part in (f"stage {stage_id}", scenario) if part)
        fix = "Loosen one of these limits, give the constraint a slack, or check the inflows and the initial state."
        super().__init__([Problem(where, _entity(label, system), "", message, fix)])

    def save(self, path: Path) -> None:
        """Write the LP in the format of the path's suffix (.lp or .mps), and say so in the message."""
        program = self._lp.program
        columns = [_symbol(at, *self._lp.column_label(at)) for at in range(len(program.cost))]
        rows = [_symbol(at, *self._lp.row_label(at)) for at in range(len(program.row_lower))]
        solver.write_lp(program, columns, rows, path)
        first = self.problems[0]
        self.problems = (Problem(first.file, first.entity, "", first.message, f"{first.fix}\nThe LP is in {path}."),)


def _limits(lp: LabelledProgram, violation: Violation, system: System) -> Iterator[str]:
    """Limits that the user set come first, then the pinned inputs, then the bounds at zero."""
    program, found = lp.program, []
    for duals, lower, upper, label_of in (
        (violation.reduced_costs, program.lower, program.upper, lp.column_label),
        (violation.row_duals, program.row_lower, program.row_upper, lp.row_label),
    ):
        for at in np.flatnonzero(duals).tolist():
            stage_id, label = label_of(at)
            value = lower[at] if duals[at] > 0 else upper[at]
            relation = "=" if lower[at] == upper[at] else "≥" if duals[at] > 0 else "≤"
            if label.kind:
                text = _place(stage_id, label, system)
                is_balance = duals is violation.row_duals and lower[at] == upper[at] == 0
                found.append((value == 0, relation == "=", text if is_balance else f"{text} {relation} {value:.10g}"))
    for *_, text in sorted(found, key=lambda entry: entry[:2]):
        yield text


def _listed(lines: list[str]) -> str:
    return "\n  " + some(lines, _MOST_LINES, separator="\n  ")


def _entity(label: Label, system: System) -> str:
    registry = system.of_kind(label.kind)
    return str(registry.label(registry.position[label.entity_id]))


def _place(stage_id: int, label: Label, system: System) -> str:
    block = "" if label.block_id is None else f", block {label.block_id}"
    return f"stage {stage_id}{block}, {_entity(label, system)}: {label.name}"


def _symbol(at: int, stage_id: int, label: Label) -> str:
    block = "" if label.block_id is None else f" block{label.block_id}"
    words = f"stage{stage_id} {label.kind}{label.entity_id} {label.name}{block} {at}"
    return re.sub(r"[^A-Za-z0-9]+", "_", words)
