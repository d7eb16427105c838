"""Whether the planes are as close to the exact functions as planes can be."""

from collections.abc import Mapping

import polars as pl

from cobre_pipeline.case.problems import some
from cobre_pipeline.hydro.planes import FIT_ERROR_LIMIT_PERCENT
from cobre_pipeline.results.checks.check import Check

_WORTH_REMOVING = 0.25  # of a plant's error


def check_fit(
    fit_report: pl.DataFrame, limit_percent: float = FIT_ERROR_LIMIT_PERCENT, names: Mapping[int, str] | None = None
) -> Check:
    """It fails for planes that miss by more than this share of capacity, on average, where others would do better."""
    measured = fit_report.drop_nulls("error_percent").sort("error_percent", descending=True, maintain_order=True)
    if measured.is_empty():
        return Check("fit_error", True, "No plant has both planes and an exact function, so no error was measured.")

    def named(rows: pl.DataFrame) -> str:
        ids = rows["hydro_id"].unique(maintain_order=True)
        return some(f"hydro {each}" + (f" ({names[each]})" if names else "") for each in ids)

    stages, error = pl.col("stage_ids").list.len(), pl.col("error_percent")
    overall, worst = measured.select(100 * stages.dot("mean_error_mw") / stages.dot("capacity_mw")).item(), measured[0]
    sentences = [
        f"The planes miss the exact function by {overall:.2f}% of capacity on average, "
        f"and by {worst['error_percent'][0]:.2f}% at {named(worst)}, the worst."
    ]
    above, least = measured.filter(error > limit_percent), pl.col("nonconcave_percent").fill_null(0)
    refitted, others = above.filter(method="refit"), above.filter(pl.col("method") != "refit")
    helped = (least <= limit_percent) | (least <= (1 - _WORTH_REMOVING) * error)
    removable = others.filter(helped)
    nonconcave = others.join(removable, on="hydro_id", how="anti", maintain_order="left")
    if len(removable):
        reachable = removable["nonconcave_percent"][0]
        gain = "" if reachable is None else f", the first from {removable['error_percent'][0]:.2f}% to {reachable:.2f}%"
        sentences.append(
            f"Other planes would cut the error of {named(removable)}{gain}: "
            'compute them with the "optimized" fit, and allow more planes.'
        )
    if len(nonconcave):
        sentences.append(
            f"More planes would not help {named(nonconcave)}: the error above {limit_percent:g}% comes from a function "
            "that is not concave. If it matters at dispatch, narrow the fitting window or refit."
        )
    if len(refitted):
        sentences.append(f"The planes of {named(refitted)} are fitted to where it operates: judge them by exact_gap.")
    figures = {"error_percent": overall, "worst_percent": worst["error_percent"][0], "limit_percent": limit_percent}
    return Check("fit_error", removable.is_empty(), " ".join(sentences), figures)
