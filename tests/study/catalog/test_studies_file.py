import pytest

from cobre_pipeline import CaseError
from cobre_pipeline.study.catalog.studies_file import read_studies


def studies(folder, text):
    (folder / "south").mkdir(exist_ok=True)
    (folder / "studies.yaml").write_text(text, encoding="utf-8")
    return read_studies(folder / "studies.yaml")


def test_paths_are_relative_to_the_file_and_the_output_has_a_default(tmp_path):
    nightly, plain = studies(
        tmp_path,
        """
        studies:
          - name: nightly
            case: south
            output: ../kept
            options: {iterations: 50, history: 30, refit_from: outputs/plain}
            schedule: {cron: "0 2 * * 1-5", timezone: America/Sao_Paulo}
          - {name: plain, case: south}
        """,
    )
    assert (nightly.case, nightly.output) == (tmp_path / "south", tmp_path.parent / "kept")
    assert (nightly.options.iterations, nightly.options.history) == (50, 30)
    assert (nightly.schedule.cron, nightly.schedule.timezone) == ("0 2 * * 1-5", "America/Sao_Paulo")
    assert plain.output == nightly.options.refit_from == tmp_path / "outputs" / "plain"
    assert (plain.schedule, plain.problems, nightly.problems) == (None, (), ())


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{name: b, case: north}", "does not exist"),
        ("{name: b}", "case"),
        ("{name: '../b', case: south}", "cannot name a group of assets"),
        ("{name: Good, case: south}", "an earlier study has this name"),
        ("{name: b, case: south, output: outputs/good}", "study good writes there too"),
        ("{name: b, case: south, options: {iteratons: 3}}", "iterations"),
        ("{name: b, case: south, options: {simulations: -1}}", "simulations"),
        ("{name: b, case: south, schedule: {cron: nightly}}", "not a cron schedule"),
        ("{name: b, case: south, schedule: {cron: '*/90 25 * * *'}}", "its hour is not from 0 to 23"),
        ("{name: b, case: south, options: {changes: [{scale: fuel, by: 2}]}}", "thermal_cost"),
        ("{name: b, case: south, schedule: {cron: 0 2 * * *, timezone: Brasil}}", "not a time zone"),
        ('{name: b, case: "a\\0b"}', "case"),
        ("{name: b, case: ~nobody_at_all/south}", "case"),
        ("south", "study 2"),
    ],
)
def test_one_broken_study_leaves_the_others_working(tmp_path, entry, message):
    good, broken, last = studies(tmp_path, f"studies: [{{name: good, case: south}}, {entry}, {{name: z, case: south}}]")
    assert good.problems == last.problems == ()
    [problem] = broken.problems
    assert message in str(problem)
    assert broken.name.isidentifier()
    assert broken.name.lower() != "good"
    assert broken.schedule is None


@pytest.mark.parametrize(
    "text", ["", "studies: [", "study: []", "studies: []\nstudies: []", "studies: !!python/object/apply:os.getcwd []"]
)
def test_a_file_that_is_no_list_of_studies_is_refused(tmp_path, text):
    with pytest.raises(CaseError, match=r"studies\.yaml"):
        studies(tmp_path, text)


def test_variants_follow_their_study_with_its_options_and_changes_and_a_sweep_makes_one_for_each_value(tmp_path):
    base, dry, low, high, seed, fixed = studies(
        tmp_path,
        """
        studies:
          - name: a
            case: south
            options: {iterations: 9, changes: [{scale: load, by: 1.1}]}
            variants:
              - {name: dry, changes: [{scale: inflow, by: 0.5}], options: {simulations: 3}}
              - {name: fuel, sweep: {add: thermal_cost, by: [-5, 2.5]}}
              - {name: seed, sweep: {seed: [7]}}
              - {name: fixed, options: {policy: outputs/a}}
        """,
    )
    assert [entry.name for entry in (dry, low, high, seed)] == ["a_dry", "a_fuel_minus_5", "a_fuel_2_5", "a_seed_7"]
    assert (base.base, dry.base, dry.output) == (None, "a", base.output / "variants" / "dry")
    assert (dry.options.iterations, dry.options.simulations, seed.options.seed) == (9, 3, 7)
    assert dry.options.reuse == dry.options.warm_start == fixed.options.policy == base.output
    assert low.options.given()["changes"] == [{"scale": "load", "by": 1.1}, {"add": "thermal_cost", "by": -5}]
    assert (fixed.options.iterations, fixed.options.warm_start, fixed.problems) == (None, None, ())


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ("{name: b}", "the same as its study"),
        ("{name: b, sweep: {scale: load, by: 2}}", "a list of 1 to 100 values"),
        ("{name: b, sweep: {iterations: [0]}}", "iterations"),
        ("{name: ../b, options: {seed: 1}}", "cannot name a group of assets"),
        ("{name: good, options: {seed: 1}}", "an earlier study has this name"),
        ("7", "variant 2"),
    ],
)
def test_one_broken_variant_leaves_the_others_working(tmp_path, variant, message):
    text = f"studies: [{{name: a, case: south, variants: [{{name: good, options: {{seed: 2}}}}, {variant}]}}]"
    base, good, broken = studies(tmp_path, text)
    assert base.problems == good.problems == ()
    assert message in str(broken.problems[0])
    assert broken.name.isidentifier() and broken.output.parent == good.output.parent
