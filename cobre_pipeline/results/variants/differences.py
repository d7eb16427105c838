"""The mean of each measure in each run, and its difference from the base's."""

import polars as pl

from cobre_pipeline.results.convergence.estimates import student_95

KEYS = ("position", "measure", "start_date", "bus_id")


def differences(base: pl.DataFrame, other: pl.DataFrame, whole_trees: tuple[bool, bool]) -> pl.DataFrame:
    """Each has a row for each measure and scenario. `whole_trees` says which of the two have no sampling error.

    Samples of the same scenarios are compared scenario by scenario, which cancels the luck that they share.
    Others are taken as independent, with the degrees of freedom of the smaller.
    """
    ours, theirs = (frame.select("scenario_id", "probability").unique().sort("scenario_id") for frame in (base, other))
    paired = not any(whole_trees) and ours.equals(theirs)
    both = _means(other).join(_means(base), on=KEYS, how="left", nulls_equal=True, suffix="_base")
    if paired:
        pairs = other.join(base, on=[*KEYS, "scenario_id"], nulls_equal=True, suffix="_base")
        changes = _means(pairs.with_columns(pl.col("value") - pl.col("value_base"))).select(*KEYS, spread="variance")
        both = both.join(changes, on=KEYS, how="left", nulls_equal=True)
    else:
        parts = (
            pl.lit(0.0) if exact else pl.col(name)
            for name, exact in zip(("variance_base", "variance"), whole_trees, strict=True)
        )
        both = both.with_columns(spread=next(parts) + next(parts))
    samples = min((len(each) for each, exact in zip((ours, theirs), whole_trees, strict=True) if not exact), default=2)
    change = pl.col("mean") - pl.col("mean_base")
    return both.select(
        "run",
        *KEYS,
        "bus",
        "unit",
        base=pl.col("mean_base"),
        value=pl.col("mean"),
        change=change,
        change_ci95=pl.when(change.is_not_null()).then(pl.col("spread").sqrt() * student_95(max(samples, 2))),
        change_percent=pl.when(pl.col("mean_base") != 0).then(100 * change / pl.col("mean_base").abs()),
        paired=pl.lit(paired),
    )


def _means(measures: pl.DataFrame) -> pl.DataFrame:
    """With the variance of each mean, which one scenario does not give."""
    probability, value = pl.col("probability"), pl.col("value")
    mean = probability.dot(value) / probability.sum()
    variance = ((probability * (value - mean)) ** 2).sum() * pl.len() / (pl.len() - 1)
    return measures.group_by(KEYS, maintain_order=True).agg(
        pl.first("run", "bus", "unit"), mean=mean, variance=pl.when(pl.len() > 1).then(variance)
    )
