import shutil
from pathlib import Path

import pytest

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.legend import Entity
from tests.support.policies import every_kind_of_state


def test_a_legend_reads_back_and_a_damaged_one_is_refused(tmp_path):
    case = every_kind_of_state(2).load(tmp_path)
    legend.write(case, tmp_path)
    assert legend.read(tmp_path) == legend.of(case)
    (tmp_path / legend.FILE).write_text('{"stages": 3}')
    with pytest.raises(CaseError, match=r"legend\.json"):
        legend.read(tmp_path)


def test_a_policy_of_format_1_takes_its_plants_from_the_inputs_beside_it(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "study" / "format_1.zip", tmp_path)
    assert legend.read(tmp_path / "policy").entities["hydro"] == (Entity(0, "H0", (0, 0.36)),)


def test_a_policy_in_the_peer_s_output_takes_its_names_from_the_dictionary(tmp_path):
    path = tmp_path / "training" / "dictionaries" / "entities.csv"
    path.parent.mkdir(parents=True)
    path.write_text("entity_type_code,entity_id,name,bus_id,system_id\n0,4,Furnas,-1,0\n1,4,Angra,0,0\n2,0,SE,0,0\n")
    assert legend.read(tmp_path / "policy").entities == {
        "hydro": (Entity(4, "Furnas"),),
        "thermal": (Entity(4, "Angra"),),
    }
    assert legend.read(tmp_path / "copied").entities == {}
