"""Variants share what they can with their base, start from its policy, and are compared with it."""

import pytest

from cobre_pipeline.results.query import query
from cobre_pipeline.study.analysis.variants import compare_variants
from cobre_pipeline.study.catalog.studies_file import read_studies
from cobre_pipeline.study.study import Study
from tests.support.cases import known_answer_case

STUDIES = """
studies:
  - name: base
    case: case
    options: {iterations: 4, workers: 1}
    variants:
      - {name: fuel, changes: [{set: thermal_cost, to: 20, stages: [1]}]}
      - {name: reais, options: {currency: R$}}
      - {name: never_run, options: {seed: 1}}
"""


def test_variants_compute_only_what_differs_and_are_compared_on_the_same_scenarios(tmp_path, caplog):
    case = known_answer_case()
    case.simulate()
    case.write(tmp_path)
    (tmp_path / "studies.yaml").write_text(STUDIES)
    base, *variants = read_studies(tmp_path / "studies.yaml")
    _, fuel, reais = (Study(one.case, one.output, one.options).run_and_finish() for one in (base, *variants[:2]))
    assert fuel.recomputed == {"validate": 1, "templates": 1, "training": 1, "simulation": 1, "results": 1}
    assert "can only have risen" in fuel.warm_start
    assert reais.recomputed == {"results": 1}

    page = compare_variants(base, variants)
    assert "Set the cost of every thermal to 20" in page.read_text(encoding="utf-8")
    assert "base_never_run has no results" in caplog.text
    # In the second hour the thermal makes 50, 5, 50 or 0 MWh, each now 10 dearer.
    assert fuel.mean_cost == pytest.approx(4287.5 + 10 * 105 / 4)
    assert len(query(page.with_suffix(".duckdb"), "FROM differences")) > 0
