import pytest

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.lp.infeasibility.point import Infeasible
from cobre_pipeline.policy.files import read_policy, write_policy
from cobre_pipeline.policy.terminal import check_terminal, read_terminal, refuse_unreachable_terminal
from tests.support.cases import CaseBuilder
from tests.support.policies import BOUNDARIES, every_kind_of_state, saved, two_plants, with_boundary
from tests.support.simulate import Simulation
from tests.support.solve import Model


def study(stages):
    case = CaseBuilder(stages, hours=[1], discount_rate=0.3)
    case.bus(100)
    case.hydro([[20, 80]] * stages, storage_hm3=(0, 0.36), initial_hm3=0.162)
    case.thermal(max_mw=50, cost=10)
    return case


def test_a_short_study_that_ends_in_a_long_one_has_the_long_one_s_optimum(tmp_path):
    whole = Model(study(4).write(tmp_path / "whole"))
    write_policy(whole.policy(40, forward_passes=4), tmp_path / "policy")
    short = study(2)
    alone = Model(short.write(tmp_path / "alone")).bound()
    short.config["policy"] = {"boundary": {"path": str(tmp_path / "policy")}}
    assert Model(short.write(tmp_path / "short")).bound() == pytest.approx(whole.optimum(), rel=1e-9)
    assert alone < 0.9 * whole.optimum()


def test_a_saved_policy_reads_back_exactly(tmp_path):
    policy = Model(study(3).write(tmp_path)).policy(5)
    write_policy(policy, tmp_path / "policy")
    for kept, read in zip(policy, read_policy(tmp_path / "policy"), strict=True):
        assert (read.stage_id, read.end, read.keys, read.floor) == (kept.stage_id, kept.end, kept.keys, kept.floor)
        assert read.cuts.intercepts.tolist() == kept.cuts.intercepts.tolist()
        assert read.cuts.slopes.tolist() == kept.cuts.slopes.tolist()


def test_lags_transit_and_commitments_are_valued_too(tmp_path):
    whole = saved(every_kind_of_state(5), tmp_path / "whole")
    short = Model(with_boundary(every_kind_of_state(2), tmp_path / "whole").write(tmp_path))
    assert short.bound() == pytest.approx(whole.optimum(), rel=1e-7)
    assert short.warnings == ()


def test_a_later_hard_limit_is_protected(tmp_path):
    """At most 20 m³/s for an hour, 0.072 hm³, is sure to come before the floor of 0.27 hm³."""

    def floored(stages, initial_hm3=0.3):
        case = CaseBuilder(stages, hours=[1])
        case.bus(100)
        case.hydro([[20], [20, 80]][:stages], storage_hm3=(0, 0.36), initial_hm3=initial_hm3)
        case.thermal(max_mw=100, cost=10)
        return case

    long = floored(2)
    long.row("constraints/hydro_bounds", hydro_id=0, stage_id=1, min_storage_hm3=0.27)
    long.row("constraints/thermal_bounds", thermal_id=0, stage_id=1, cost_per_mwh=1)
    saved(long, tmp_path / "long")
    short = Model(with_boundary(floored(1), tmp_path / "long").write(tmp_path))
    simulation = Simulation(short, short.policy(2), tmp_path / "tables", selection="enumerated")
    assert simulation["hydros.storage_final_hm3"] == pytest.approx([0.27 - 0.072])
    dry = Model(with_boundary(floored(1, initial_hm3=0.1), tmp_path / "long").write(tmp_path))
    with pytest.raises(Infeasible) as caught:
        dry.bound(2)
    with pytest.raises(CaseError, match=r"later hard limits.*storage_hm3 of hydro 0 \(H0\)"):
        refuse_unreachable_terminal(
            read_terminal(dry.case), dry.templates[0], dry.problem.stages[0], caught.value.point
        )


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    directory = tmp_path_factory.mktemp("whole")
    return saved(two_plants(4), directory).optimum(), directory


def test_plants_that_changed_ids_keep_their_own_cuts(whole, tmp_path):
    short = Model(with_boundary(two_plants(2, ("Baixa", "Alta")), whole[1]).write(tmp_path))
    assert short.bound() == pytest.approx(whole[0])
    assert ["matched by name" in warning.fix for warning in short.warnings] == [True]
    assert check_terminal(short.case) == list(short.warnings)


def test_another_plant_with_the_same_id_gets_no_cuts(whole, tmp_path):
    other = two_plants(2, ("Outra", "Baixa"), size_hm3=0.9)
    short = Model(with_boundary(other, whole[1]).write(tmp_path))
    assert short.policy(1)[-1].cuts.slopes.any(axis=0).tolist() == [False, True]
    assert "hydro 0 (Outra) of 0 to 0.9 here, hydro 0 (Alta) of 0 to 0.36 there" in short.warnings[0].message
    with pytest.raises(CaseError, match=r"values storage_hm3 of hydro 0 \(Alta\)"):
        Model(with_boundary(other, whole[1], strict=True).write(tmp_path))


def test_a_binary_policy_of_other_plants_is_refused(tmp_path):
    case = with_boundary(two_plants(2), BOUNDARIES / "g10-boundary-storage" / "boundary")
    case.hydro(name="Nova")
    with pytest.raises(CaseError, match=r"trained without storage_hm3 of hydro 2 \(Nova\)"):
        Model(case.write(tmp_path))
