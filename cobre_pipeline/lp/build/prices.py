"""A stage's template at the thermal prices of one node."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cobre_pipeline.case.time.graph import ThermalPrices
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.program import Matrix


def repriced(template: StageTemplate, prices: ThermalPrices | None) -> StageTemplate:
    """The objective and the reported costs change; the columns and rows stay as they are."""
    if prices is None:
        return template
    program, outputs = template.program, template.outputs
    generation = outputs.rows("thermals.generation_mw").tocoo()  # its rows are by thermal, then block
    price_of = dict(zip(prices.thermal_ids, prices.cost_per_mwh, strict=True))
    thermal_ids = template.column_labels.entity_id[generation.col]
    chosen = np.isin(thermal_ids, prices.thermal_ids)
    rows, columns = generation.row[chosen], generation.col[chosen]
    hours = np.array(prices.block_hours)[rows % len(prices.block_hours)]
    cost = program.cost.copy()
    cost[columns] = hours * [price_of[thermal_id] for thermal_id in thermal_ids[chosen].tolist()]

    matrix, change = outputs.matrix.csr(), (cost - program.cost)[columns]
    by_plant, total = (outputs.places[name][0] for name in ("thermals.generation_cost", "costs.thermal_cost"))
    for changed_rows in (by_plant + rows, np.full(len(rows), total)):
        matrix = matrix + sparse.csr_array((change, (changed_rows, columns)), shape=matrix.shape)
    return replace(template, program=replace(program, cost=cost), outputs=replace(outputs, matrix=Matrix.of(matrix)))
