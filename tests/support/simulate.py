"""Simulate a policy and read its tables."""

from dataclasses import replace

import polars as pl

from cobre_pipeline.simulation.run import simulate
from cobre_pipeline.workers.pool import Workers
from tests.support.solve import Model


class Simulation:
    """`simulation["hydros"]` is a table, and `simulation["hydros.generation_mw"]` a column of it as a list."""

    def __init__(self, model, policy, directory, workers=1, **settings):
        case, self.directory = model.case, directory
        case = replace(case, settings=replace(case.settings, simulation=replace(case.settings.simulation, **settings)))
        inputs = model.geometries, model.planes, model.templates, model.scenarios
        with Workers(workers) as pool:
            self.summary = simulate(case, *inputs, policy, pool, directory)

    def __getitem__(self, name):
        table, _, column = name.partition(".")
        frame = pl.read_parquet(self.directory / f"{table}.parquet")
        return frame[column].to_list() if column else frame


def simulated(builder, directory, iterations=10, **settings):
    """Train a built case and simulate it, over the whole tree unless `scenarios` is given."""
    model, selection = Model(builder.write(directory)), "sampled" if "scenarios" in settings else "enumerated"
    return Simulation(model, model.policy(iterations), directory / "tables", selection=selection, **settings)
