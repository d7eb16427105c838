import pytest
import yaml

from cobre_pipeline.case.dispatch.load import load_dispatch
from cobre_pipeline.case.hydro.model import NOWHERE
from cobre_pipeline.case.problems import CaseError
from tests.support.dispatches import CURVES, HILL_CHART, document, unit, write


def refusal(directory, content):
    with pytest.raises(CaseError) as caught:
        load_dispatch(write(directory, content))
    return str(caught.value)


def warnings(directory, content):
    return "\n".join(map(str, load_dispatch(write(directory, content)).warnings))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"Vmeta": None, "Vmetta": 2}, ["Vmetta", "Vmeta"]),
        ({"p": None}, ["hydro A, p", "simplified mode needs it"]),
        ({"p": None, "mode": None}, ["constant mode (the default) needs it"]),
        ({"mode": "specific", "pe": 0.9}, ["hydro A, a", "hydro A, b"]),
        ({"mode": "specific", "pe": 90, **CURVES}, ["hydro A, pe", "not a percentage"]),
        ({"mode": "exact", **HILL_CHART, "rho": [0.9]}, ["hydro A, rho", "Give six"]),
        ({"mode": "fpha"}, ["mode", "simplified"]),
        ({"upstreams": ["A"]}, ["loop: A → A"]),
        ({"upstreams": ["Nowhere"]}, ["there is no plant Nowhere"]),
        ({"afluencia": [1]}, ["afluencia", "1 values, and the horizon is 2"]),
        ({"afluencia": [1, float("nan")]}, ["afluencia"]),
        ({"Qmin": 200}, ["Qmin, 200, is above Qmax, 100"]),
        ({"Vini": 4}, ["Vini, 4, is above Vmax, 3"]),
        ({"Vmeta": 4}, ["Vmeta, 4, is above Vmax, 3"]),
        ({"bar": "North"}, ["there is no bar North"]),
        ({"compute_total_inflow": "false"}, ["compute_total_inflow"]),
    ],
)
def test_a_faulty_plant_is_refused_by_name(tmp_path, keys, expected):
    message = refusal(tmp_path, document({"A": unit(**keys)}))
    assert all(part in message for part in ["dispatch.yaml", *expected]), message


@pytest.mark.parametrize(
    ("upstreams", "expected"),
    [
        ({"A": ["B"], "B": ["A"]}, "runs in a loop"),
        ({"B": ["A", "A"]}, "A is listed more than once"),
        ({"B": ["A"], "C": ["A"]}, "upstreams of B and C"),
    ],
)
def test_water_cannot_count_twice(tmp_path, upstreams, expected):
    assert expected in refusal(tmp_path, document({name: unit(upstreams=upstreams.get(name)) for name in "ABC"}))


@pytest.mark.parametrize("section", ["thermal", "renewable", "storage", "lines"])
def test_other_equipment_is_refused_by_name(tmp_path, section):
    assert f"{section}: this section is not supported" in refusal(tmp_path, document(**{section: {"units": {"X": {}}}}))


@pytest.mark.parametrize("text", ["", "[1, 2]", "meta: {horizon: 2", "meta: {horizon: 2}"])
def test_a_file_that_is_no_dispatch_is_refused(tmp_path, text):
    assert "dispatch.yaml" in refusal(tmp_path, text)


def test_a_plant_given_twice_is_refused(tmp_path):
    text = yaml.safe_dump(document({"A": unit(), "B": unit()})).replace("B:", "A:")
    assert "A" in refusal(tmp_path, text)


def test_a_number_without_a_point_is_a_number(tmp_path):
    text = yaml.safe_dump(document({"A": unit(p=123)})).replace("123", "2e-5")
    assert load_dispatch(write(tmp_path, text)).plants[0].regimes[0].productivity_mw_per_m3s == 2e-5


def test_a_plant_that_discards_upstream_releases_cuts_the_cascade(tmp_path):
    units = {"A": unit(), "B": unit(upstreams=["A"]), "C": unit(upstreams=["B"], compute_total_inflow=False)}
    case = load_dispatch(write(tmp_path, document(units)))
    assert case.stages[0].hydros.downstream.tolist() == [1, NOWHERE, NOWHERE]
    assert case.energy.accumulated_mw_per_m3s[0].tolist() == [2, 1, 1]


def test_keys_that_change_nothing_are_listed(tmp_path):
    content = document({"A": unit(pe=0.9)})
    content["meta"]["Solver"] = "glpk"
    assert load_dispatch(write(tmp_path, content)).unused_settings == (
        "hydro.A: pe (in simplified mode)",
        "meta.Solver",
    )


def test_a_period_length_that_the_water_does_not_follow_is_warned_of(tmp_path):
    content = document()
    content["meta"]["delta_t"] = 2
    assert "set hydro.zeta_vol to 0.0072" in warnings(tmp_path, content)


def test_a_falling_tailwater_is_warned_of(tmp_path):
    falling = unit(mode="specific", pe=0.9, a=[150], b=[60, 0.1, -0.001])
    assert "the tailwater falls" in warnings(tmp_path, document({"A": falling}))


def test_a_naivepydecomp_file_is_told_how_to_keep_its_meaning(tmp_path):
    monthly = {"mode": None, "Vmeta": None, "p": 0.95}
    assert "NaivePyDECOMP" in refusal(tmp_path, document({"A": unit(**monthly)}))
    assert "add mode: simplified" in warnings(tmp_path, document({"A": unit(**monthly | {"Vmeta": 1})}))
    case = load_dispatch(write(tmp_path, document({"A": unit(p=0.95, Vmeta=1)}, zeta_vol=1)))
    assert case.plants[0].regime(0).productivity_mw_per_m3s == 0.95
    assert case.stages[0].time.hours * 0.0036 == pytest.approx(1)  # one unit of flow is 1 hm³ a period
