"""A deterministic dispatch: all periods in one program, with head at each period's final storage."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.hydro.fit.fitting import fit_plant
from cobre_pipeline.hydro.geometry import build_geometry
from cobre_pipeline.hydro.stage_production import StageProduction, stage_production
from cobre_pipeline.lp.build.extensive import ExtensiveForm, Node, build_extensive_form
from cobre_pipeline.lp.build.stage import build_stage
from cobre_pipeline.lp.infeasibility.conflict import InfeasibleError
from cobre_pipeline.lp.nonlinear.successive import Accuracy, solve_successively
from cobre_pipeline.lp.nonlinear.tangents import Equations, Tangents, with_equations
from cobre_pipeline.lp.program import Program
from cobre_pipeline.lp.solve.highs import Effort
from cobre_pipeline.lp.solve.solve_inputs import Solved, SolveInputs, whole_problem
from cobre_pipeline.scenarios.build import build_scenarios
from cobre_pipeline.simulation.causes.prices import PriceCauses
from cobre_pipeline.simulation.operation import Operation, read_operation
from cobre_pipeline.simulation.output.routes import Routes
from cobre_pipeline.simulation.output.tables import result_tables
from cobre_pipeline.simulation.output.writer import TableWriter
from cobre_pipeline.simulation.physics import StagePhysics
from cobre_pipeline.simulation.stages import curves

_ACCURACY = Accuracy(residual=1e-8, cost=1e-9, max_iterations=400)
_FINAL_STORAGE = 1.0
_NOISE = 1e-6  # in hm³ or MW


@dataclass(frozen=True)
class DispatchSummary:
    objective: float
    nonlinear: bool
    iterations: int
    residual_mw: float  # the most that any generation is off its production function
    converged: bool


def solve_dispatch(case: Case, file: str, directory: Path) -> DispatchSummary:
    """Write the result tables. `file` names the case in errors."""
    curved = np.array([plant.has_exact_function(0) and plant.has_turbines for plant in case.plants])
    planes = [fit_plant(plant, case.settings.fit_method) for plant in case.plants]  # none
    production = stage_production(case.plants, list(map(build_geometry, case.plants)), planes, 0)
    production = curves.without_production_rows(production, curved)
    templates = [build_stage(stage, case.system, production) for stage in case.stages]
    scenarios = build_scenarios(case)
    form = build_extensive_form(templates, [stage.risk for stage in case.stages], scenarios, case.initial_state)
    cells, hydros = curves.curved_cells(case.stages[0], curved)
    inputs = SolveInputs.alone()
    solved = _solve(inputs, form.program, _equations(case, form, cells, hydros) if len(cells) else None)
    if solved is None:
        raise _unreachable_targets(case, file, form) or InfeasibleError(form.labelled(), case.system, file)
    residuals = solved.residuals.reshape(len(hydros), len(templates))
    if problems := list(_forced_generation(case, file, hydros, solved.missed.reshape(residuals.shape))):
        raise CaseError(problems)
    solved = inputs.with_margins(solved, np.concatenate([_power_rows(node) for node in form.nodes]))
    operations = list(_operations(case, form, production, solved, residuals))
    with TableWriter(directory) as writer:
        lags = [stage.step.incoming for stage in scenarios.stages]
        writer.write(result_tables(case, Routes.certain(case.calendar), operations, lags))
    residual_mw = float(np.abs(residuals).max(initial=0.0))
    return DispatchSummary(solved.objective, bool(len(cells)), solved.iterations, residual_mw, solved.converged)


def _power_rows(node: Node) -> Ints:
    return node.template.power_rows.ravel() + node.first_row


def _solve(inputs: SolveInputs, program: Program, equations: Equations | None) -> Solved | None:
    if equations is None:
        return inputs.solve(whole_problem(program), None)
    problem = whole_problem(with_equations(program, equations))
    bounds = problem.reduced.program.lower, problem.reduced.program.upper
    return solve_successively(inputs, Tangents(problem, equations), bounds, None, _ACCURACY)


def _equations(case: Case, form: ExtensiveForm, cells: Ints, hydros: Ints) -> Equations:
    """The plants are the same in every period, so the periods take the place of a stage's blocks."""
    periods = [
        curves.stage_quantities(node.template, case.plants, cells, hydros, _FINAL_STORAGE) for node in form.nodes
    ]
    by_cell = np.arange(len(periods) * len(cells)).reshape(len(periods), -1).T.ravel()
    quantities = curves.Quantities(
        *(
            sparse.block_diag([getattr(period, part.name) for period in periods], format="csr")[by_cell]
            for part in fields(curves.Quantities)
        )
    )
    plants = [case.plants[hydro] for hydro in hydros]
    miss_cost = np.concatenate([curves.miss_cost(stage) for stage in case.stages])
    return curves.generation_equations(quantities, curves.exact_production(plants, 0), plants, miss_cost)


def _operations(
    case: Case, form: ExtensiveForm, production: StageProduction, solved: Solved, residuals: Floats
) -> Iterator[Operation]:
    causes = PriceCauses.of([(node.template, stage.time) for node, stage in zip(form.nodes, case.stages, strict=True)])
    equation_costs, storage = np.broadcast_to(solved.equation_costs, len(form.program.cost)), None
    for period, node in enumerate(form.nodes):
        template, buses = node.template, node.template.power_rows.size
        columns = slice(node.first_column, node.first_column + len(template.program.cost))
        solution = solved.solution[columns].copy()
        if storage is not None:  # in the whole program, the period reads the last one's column instead
            solution[template.incoming] = storage
        storage = solution[template.outgoing]
        part = replace(
            solved,
            future_cost=0.0,
            solution=solution,
            row_duals=solved.row_duals[node.first_row :],
            reduced_costs=solved.reduced_costs[columns],
            residuals=residuals[:, period],
            equation_costs=equation_costs[columns],
            margins=solved.margins[period * buses : (period + 1) * buses],
            effort=solved.effort if period == 0 else Effort(),  # one program, counted once
        )
        physics = StagePhysics.of(case, period, production, (), _FINAL_STORAGE)
        yield read_operation([(template, part)], physics, np.zeros((1, 0)), causes)


def _unreachable_targets(case: Case, file: str, form: ExtensiveForm) -> CaseError | None:
    """Come as near to the final targets as the other limits allow. Spilling is free, so capping storage is harmless."""
    program, last = form.program, form.nodes[-1]
    final = last.template.outgoing + last.first_column
    target, cost, lower, upper = (
        program.lower[final],
        np.zeros_like(program.cost),
        program.lower.copy(),
        program.upper.copy(),
    )
    cost[final], lower[final], upper[final] = -1.0, [plant.min_storage_hm3 for plant in case.plants], target
    nearest = _solve(SolveInputs.alone(), replace(program, cost=cost, lower=lower, upper=upper), None)
    if nearest is None:
        return None
    reached, fix = nearest.solution[final], "Lower Vmeta or Qmin, or check Vini and the inflows."
    problems = []
    for at in np.flatnonzero(target - reached > _NOISE):
        message = (
            f"the final storage can reach at most {reached[at]:.8g} hm³, "
            f"which is {target[at] - reached[at]:.6g} hm³ short of the target, {target[at]:.8g}."
        )
        problems.append(Problem(file, f"hydro {case.system.hydros.names[at]}", "Vmeta", message, fix))
    return CaseError(problems) if problems else None


def _forced_generation(case: Case, file: str, hydros: Ints, missed_mw: Floats) -> Iterator[Problem]:
    """Only a minimum flow can force a plant to generate what nothing takes."""
    for hydro, missed in zip(hydros, missed_mw, strict=True):
        if missed.max() > _NOISE:
            period = case.stages[int(missed.argmax())].time.id
            message = f"in period {period}, the minimum flows give {missed.max():.6g} MW more than the bar's demand."
            name, fix = case.system.hydros.names[hydro], "Lower Qmin: the format has no excess generation."
            yield Problem(file, f"hydro {name}", "Qmin", message, fix)
