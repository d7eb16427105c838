import json
import re
from pathlib import Path

import pytest

from tests.support.cases import CaseBuilder
from tests.support.graphs import external_inflows
from tests.support.solve import Model

PAGE = (Path(__file__).parents[3] / "docs" / "graphs.md").read_text(encoding="utf-8")
GRAPHS = [json.loads(f"{{{block}}}")["policy_graph"] for block in re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL)]


@pytest.mark.parametrize("graph", GRAPHS, ids=["fan", "wet and dry", "fuel", "cycle"])
def test_each_example_of_the_manual_trains(graph, tmp_path):
    nodes = graph.get("nodes", [])
    case = CaseBuilder(stages=1 + max((node["stage_id"] for node in nodes), default=11))
    case.bus(100)
    case.hydro(40, storage_hm3=(0, 10))
    case.thermal(100)
    if any("scenario_id" in node for node in nodes):
        external_inflows(case, [range(10, 70, 10)] * len(case.stages))
    case.documents["stages.json"]["policy_graph"] = graph
    model = Model(case.write(tmp_path))
    if nodes:
        assert model.bound(5, enumerated=True) == pytest.approx(model.optimum())
    else:
        assert model.bound(2) > 12 * 100 * 50 * 10
