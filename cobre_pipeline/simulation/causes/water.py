"""What one more hm³ would be worth in each of its uses. Water goes to the best use that still has room."""

import numpy as np

from cobre_pipeline.arrays import Columns, Floats
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.simulation.causes.columns import output_columns


def water_uses(template: StageTemplate, duals: Floats, reduced_costs: Floats, block_hours: Floats) -> Columns:
    """A use is worth the dual of the water balance less its reduced cost; NaN where the plant has no such use.

    Single precision is enough to explain a decision, and halves what these add to the largest table.
    """
    program, (hydros, blocks) = template.program, template.outputs.places["hydros.spillage_m3s"][1]
    balances = duals[:, template.row_labels.with_role("water_balance")]
    balances = balances.reshape(len(duals), hydros, balances.shape[1] // max(hydros, 1) or 1)
    worth = np.broadcast_to(balances, (len(duals), hydros, blocks)).reshape(len(duals), hydros * blocks)
    per_flow = HM3_PER_M3S_HOUR * block_hours
    uses = {"kept": ("storage_final_hm3", np.ones(blocks))}
    uses |= {"turbined": ("turbined_m3s", per_flow), "spilled": ("spillage_m3s", per_flow)}
    outputs = {}
    for use, (output, hm3) in uses.items():
        place, column = output_columns(template, f"hydros.{output}")
        values = worth[:, place] - reduced_costs[:, column] / hm3[place % blocks]
        values[np.abs(values) < 1e-9 * np.abs(worth[:, place])] = 0.0
        values[:, program.lower[column] == program.upper[column]] = np.nan
        best = np.full(worth.shape, np.nan)
        np.fmax.at(best.T, place, values.T)  # a plant on several buses has a column for each
        outputs[f"hydros.{use}_value_per_hm3"] = best.reshape(len(duals), hydros, blocks).astype(np.float32)
    return outputs
