"""The chain from a case to a policy, without the files of a study."""

from dataclasses import replace

from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.settings.model import IterationLimit
from cobre_pipeline.hydro.fit.fitting import fit_plant
from cobre_pipeline.hydro.geometry import build_geometry
from cobre_pipeline.hydro.stage_production import stage_production
from cobre_pipeline.lp.build.extensive import solve_extensive_form
from cobre_pipeline.lp.build.stage import build_stage
from cobre_pipeline.policy.model import policy_of
from cobre_pipeline.policy.terminal import lags_needed, read_terminal
from cobre_pipeline.scenarios.build import build_scenarios
from cobre_pipeline.sddp.training import train
from cobre_pipeline.study.training.assemble import assemble
from cobre_pipeline.workers.pool import Workers


class Model:
    def __init__(self, path):
        self.case = case = load_case(path)
        self.geometries = [build_geometry(plant) for plant in case.plants]
        self.planes = [fit_plant(plant, case.settings.fit_method) for plant in case.plants]
        terminal = read_terminal(case)
        self.scenarios = build_scenarios(case, lags_needed(terminal))
        self.templates = [
            build_stage(stage, case.system, stage_production(case.plants, self.geometries, self.planes, position))
            for position, stage in enumerate(case.stages)
        ]
        self.problem, self.warnings = assemble(case, self.templates, self.scenarios, terminal)

    def train(self, iterations=None, workers=1, resume=None, **settings):
        if iterations:
            settings["stopping_rules"] = (IterationLimit(iterations),)
        with Workers(workers) as pool:
            return train(self.problem, replace(self.case.settings.training, **settings), pool, resume)

    def bound(self, iterations=20, **settings):
        return self.train(iterations, **settings).log[-1].lower_bound

    def policy(self, iterations=20, **settings):
        return policy_of(self.problem, self.train(iterations, **settings), self.case.calendar)

    def optimum(self):
        return solve_extensive_form(self.case, self.templates, self.scenarios)
