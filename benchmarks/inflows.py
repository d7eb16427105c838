"""Compare a case's fitted inflow model with the peer's, and series sampled from it with the history."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.settings.model import Sampling
from cobre_pipeline.case.time.periods import Cycle, timeline_of
from cobre_pipeline.case.uncertainty.model import Correlation, CorrelationGroup
from cobre_pipeline.case.uncertainty.record import record_of
from cobre_pipeline.scenarios.build import build_scenarios
from cobre_pipeline.scenarios.fitting.autocorrelation import ratio
from cobre_pipeline.scenarios.fitting.history import History, history_of
from cobre_pipeline.scenarios.sampling.paths import sample_path
from cobre_pipeline.scenarios.tables import scenario_tables

MONTHS = 12
WARM_UP_YEARS = 20
PARAMETERS = {
    "inflow_seasonal_stats": ("mean_m3s", "std_m3s"),
    "inflow_ar_coefficients": ("coefficient",),
    "inflow_annual_component": ("annual_coefficient", "annual_mean_m3s", "annual_std_m3s"),
}


class Statistics(NamedTuple):
    """By [month, hydro]; `cross` by [month, hydro, hydro]."""

    mean: Floats
    std: Floats
    lag_1: Floats
    cross: Floats

    @staticmethod
    def of(flows: Floats) -> "Statistics":
        """`flows` are by [consecutive year, month, hydro]."""
        mean, std = flows.mean(axis=0), flows.std(axis=0)
        scores = ratio(flows - mean, std)
        before = np.roll(scores.reshape(-1, flows.shape[2]), 1, axis=0).reshape(scores.shape)
        before[0, 0] = np.nan
        by_month = scores.transpose(1, 0, 2)
        return Statistics(mean, std, np.nanmean(scores * before, axis=0), by_month.mT @ by_month / len(flows))


def compare_parameters(case: Case, peer_output: Path) -> None:
    tables = scenario_tables(case, build_scenarios(case))
    print(f"{'against the peer':24}{'values':>8}{'unmatched':>11}{'largest difference':>20}")
    for name, columns in PARAMETERS.items():
        if not (file := peer_output / f"{name}.parquet").exists():
            print(f"{file} is missing")
            continue
        ours, theirs = (table.filter(pl.col("stage_id") >= 0) for table in (tables[name], pl.read_parquet(file)))
        keys = [key for key in ("hydro_id", "stage_id", "lag") if key in ours.columns]
        both = ours.join(theirs, on=keys, how="full", coalesce=True, suffix="_peer")
        for column in columns:
            difference = (both[column] - both[f"{column}_peer"]).abs()
            print(f"{column:24}{len(both):8}{difference.null_count():11}{difference.max() or 0:20.1e}")
        if "lag" in keys:
            orders = both.group_by("hydro_id", "stage_id").agg(pl.col("coefficient", "coefficient_peer").count())
            print(f"{'order':24}{len(orders):8}{(orders['coefficient'] != orders['coefficient_peer']).sum():11}")


def sampled_years(case: Case, years: int, seed: int) -> Floats:
    """The first year of stages, over and over. Each follows the one before, so the initial inflows are forgotten."""
    model = build_scenarios(case, min_lags=max(MONTHS, case.settings.scenarios.estimation.max_order))
    year = {name: getattr(model, name)[:MONTHS] for name in ("stages", "mixer_of_stage", "noise_group")}
    model, flows = replace(model, **year), []
    for number in range(WARM_UP_YEARS + years):
        path = sample_path(model, Sampling(seed, inflow="out_of_sample"), (number,))
        model = replace(model, initial_lags=path.lags[-1])
        # The lags hold the year's inflows before truncation, latest first.
        flows.append(path.lags[-1][: MONTHS * len(case.system.hydros)].reshape(MONTHS, -1)[::-1])
    return np.array(flows[WARM_UP_YEARS:])


def observed_years(history: History) -> Floats:
    """Whole calendar years. Constant months are held as fitted."""
    flow = history.flow
    values = np.where(flow.std > 0, flow.values, flow.mean)[np.isfinite(flow.values).all(axis=(1, 2))]
    if len(values) < 5:
        sys.exit("The history has too few years that cover every plant.")
    return values


def compare_series(title: str, observed: Floats, sampled: Floats) -> None:
    """A statistic is within sampling error if it is within 1.96 standard errors of the history's."""
    old, new = Statistics.of(observed), Statistics.of(sampled)
    varies = old.std > 1e-9 * np.abs(old.mean)
    pairs = np.triu(varies[:, :, None] & varies[:, None], 1)
    noise = np.sqrt(1 / len(observed) + 1 / len(sampled))
    rows = {  # the differences, and their standard errors for normal data
        "mean (in deviations)": (ratio(new.mean - old.mean, old.std)[varies], noise),
        "deviation (relative)": (ratio(new.std - old.std, old.std)[varies], noise / np.sqrt(2)),
    }
    for name, ours, theirs, kept in (
        ("lag-1 correlation", new.lag_1, old.lag_1, varies & np.roll(varies, 1, axis=0)),
        ("cross-plant correlation", new.cross, old.cross, pairs),
    ):
        rows[name] = (ours - theirs)[kept], noise * (1 - ((ours + theirs)[kept] / 2) ** 2) + 1e-9
    print(f"\n{title}\n{'':24}{'values':>8}{'bias':>9}{'rms':>8}{'largest':>9}{'within error':>14}")
    for name, (errors, standard_error) in rows.items():
        if len(errors):
            within = np.mean(np.abs(errors) <= 1.96 * standard_error)
            spread = f"{errors.mean():9.3f}{np.sqrt(np.mean(errors**2)):8.3f}{np.abs(errors).max():9.3f}"
            print(f"{name:24}{len(errors):8}{spread}{within:14.1%}")
    for name, axes in (("monthly", 2), ("annual", (1, 2))):
        share = np.mean(sampled.sum(axis=axes).std(axis=0) / observed.sum(axis=axes).std(axis=0))
        print(f"deviation of the {name} total of all plants: {share:.1%} of the history's")
    print(f"negative inflows: {np.mean(sampled < 0):.1%}, against {np.mean(observed < 0):.1%} in the history")


def with_flow_correlation(case: Case, cycle: Cycle, observed: Floats) -> Case:
    """The peer's documented rule: the noise is as correlated as the historical inflows."""
    members, matrices = np.arange(observed.shape[2]), Statistics.of(observed).cross
    matrices[:, members, members] = 1.0
    profiles = tuple((CorrelationGroup(members, matrix),) for matrix in matrices)
    correlation = Correlation(profiles, tuple(span.season for span in cycle.stages))
    return replace(case, uncertainty=replace(case.uncertainty, correlation=correlation))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, help="with an inflow history, and at least twelve monthly stages")
    parser.add_argument("peer_output", type=Path, nargs="?", help="the peer's stochastic/ folder")
    parser.add_argument("--series", type=int, default=2000, help="years to sample")
    parser.add_argument("--seed", type=int, default=42)
    options = parser.parse_args()
    case = load_case(options.case)
    if options.peer_output:
        compare_parameters(case, options.peer_output)
    cycle, windows = timeline_of(case.calendar), case.uncertainty.inflow.history
    months = [span.season for span in cycle.stages[:MONTHS]]
    if not isinstance(cycle, Cycle) or sorted(months) != list(range(len(cycle.previous))) or not len(windows.hydro):
        sys.exit("Comparing series needs an inflow history and at least twelve monthly stages.")
    record = record_of(windows, cycle, len(case.system.hydros))
    observed = observed_years(history_of(record.within(case.settings.scenarios.estimation.history_years), cycle))
    print(f"\n{options.series} sampled years against {len(observed)} of history, before any truncation")
    variants = {"as the case stands": case}
    if case.settings.scenarios.lognormal_residuals:
        normal = replace(case.settings.scenarios, lognormal_residuals=False)
        variants["with normal residuals"] = replace(case, settings=replace(case.settings, scenarios=normal))
    variants["with the peer's rule for the correlation"] = with_flow_correlation(case, cycle, observed)
    for title, variant in variants.items():
        sampled = sampled_years(variant, options.series, options.seed)
        from_january = np.roll(sampled.reshape(-1, sampled.shape[2]), months[0], axis=0).reshape(sampled.shape)
        compare_series(title, observed, from_january)


if __name__ == "__main__":
    main()
