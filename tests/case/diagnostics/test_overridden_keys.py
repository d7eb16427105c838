from tests.support.cases import CaseBuilder


def overridden(case, folder):
    return {warning.file: warning for warning in case.load(folder).warnings if warning.kind == "overridden"}


def two_stages():
    case = CaseBuilder(stages=2, hours=[1, 1])
    case.bus(10)
    return case


def test_one_warning_names_every_key_that_never_applies(tmp_path):
    case = two_stages()
    for keys in ({}, {}, {}, {"entry_stage_id": 1}):
        case.thermal(**keys)
    everywhere, but_one_block = [(0, None), (1, 0), (1, 1)], [(0, None), (1, 0)]
    for thermal, places in ((0, everywhere), (1, but_one_block), (3, [(1, None)])):
        for stage, block in places:
            limit = 5 if thermal == 0 else None
            values = {"cost_per_mwh": 7, "max_generation_mw": limit}
            case.row("constraints/thermal_bounds", thermal_id=thermal, stage_id=stage, block_id=block, **values)
    (warning,) = overridden(case, tmp_path).values()
    assert (warning.file, warning.entity) == ("system/thermals.json", "thermal 0 (T0), thermal 3 (T3)")
    assert "constraints/thermal_bounds.parquet" in warning.message
    assert warning.message.endswith("cost_per_mwh (2 of 4), generation.max_mw (1 of 4).")


def test_a_key_that_the_user_did_not_write_is_not_named(tmp_path):
    case = two_stages()
    case.hydro()
    for stage in (0, 1):
        case.row("constraints/hydro_bounds", hydro_id=0, stage_id=stage, max_outflow_m3s=50, max_spillage_m3s=9)
    assert not overridden(case, tmp_path)


def test_a_unit_groups_key_and_a_default_penalty(tmp_path):
    case = two_stages()
    case.hydro()
    for stage in (0, 1):
        group = {"hydro_id": 0, "hydro_unit_group_id": 0}
        case.row("constraints/hydro_unit_group_bounds", **group, stage_id=stage, max_generation_mw=50)
        case.row("constraints/penalty_overrides_bus", bus_id=0, stage_id=stage, excess_cost=1)
    found = overridden(case, tmp_path)
    assert "unit_groups.max_generation_mw (1 of 1)" in found["system/hydros.json"].message
    assert found["penalties.json"].field == "bus.excess_cost"

    case.bus()
    assert "penalties.json" not in overridden(case, tmp_path)
