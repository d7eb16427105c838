"""The lateral flow of each plant: all of its tailrace flow that is not its own turbined flow."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.hydro.plant import Plant


@dataclass(frozen=True)
class FlowTerms:
    """Each term adds factor × a flow of `source` to the lateral flow of `hydro`; both are positions."""

    hydro: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    source: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    factor: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class LateralFlows:
    """The flow that γₛ multiplies is the plant's own spillage plus these terms, which most cases leave empty."""

    spillage: FlowTerms = field(default_factory=FlowTerms)
    turbined: FlowTerms = field(default_factory=FlowTerms)
    incremental_inflow: FlowTerms = field(default_factory=FlowTerms)

    def total_m3s(self, turbined_m3s: Floats, spillage_m3s: Floats, inflow_m3s: Floats | None) -> Floats:
        """Flows are [hydro, block], the incremental inflow that or [hydro]."""
        if inflow_m3s is None and len(self.incremental_inflow.hydro):
            raise ValueError("a tailrace depends on incremental inflow, so inflow_m3s is needed")
        total = np.array(spillage_m3s, dtype=float)
        inflow = np.zeros(len(total)) if inflow_m3s is None else inflow_m3s
        inflow = inflow[:, None] if inflow.ndim == 1 else inflow
        flows = (self.spillage, spillage_m3s), (self.turbined, turbined_m3s), (self.incremental_inflow, inflow)
        for terms, flow in flows:
            np.add.at(total, terms.hydro, terms.factor[:, None] * flow[terms.source])
        return total


def lateral_flows(plants: Sequence[Plant]) -> LateralFlows:
    position = {plant.id: index for index, plant in enumerate(plants)}
    flows = [plant.tailrace_flow for plant in plants]
    spills = [(row, row, flow.own_factor - 1) for row, flow in enumerate(flows) if flow.own_factor != 1]
    outflows = [(row, position[id_], factor) for row, flow in enumerate(flows) for id_, factor in flow.outflows]
    inflows = [(row, position[id_], share) for row, flow in enumerate(flows) for id_, share in flow.incremental_inflows]
    return LateralFlows(_terms(spills + outflows), _terms(outflows), _terms(inflows))


def _terms(rows: Sequence[tuple[int, int, float]]) -> FlowTerms:
    hydro, source, factor = np.array(rows, dtype=float).reshape(-1, 3).T
    return FlowTerms(hydro.astype(np.int64), source.astype(np.int64), factor.copy())
