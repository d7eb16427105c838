"""The training log as a table."""

from collections.abc import Sequence
from itertools import accumulate

import polars as pl

from cobre_pipeline.sddp.stopping import Iteration


def convergence_table(log: Sequence[Iteration]) -> pl.DataFrame:
    """Times and counts are those of each iteration alone, except `cuts_active`."""
    real, whole = pl.Float64(), pl.Int64()
    columns: dict[str, tuple[pl.DataType, Sequence[object]]] = {
        "iteration": (pl.Int32(), [line.iteration for line in log]),
        "lower_bound": (real, [line.lower_bound for line in log]),
        "upper_bound": (real, [line.upper_bound for line in log]),
        "upper_bound_std": (real, [line.upper_bound_std for line in log]),
        "upper_bound_kind": (pl.String(), [line.upper_bound_kind for line in log]),
        "gap_percent": (real, [line.gap_percent for line in log]),
        "cuts_added": (whole, [line.cuts_added for line in log]),
        "cuts_removed": (whole, [0] * len(log)),  # a policy keeps every cut
        "cuts_active": (whole, list(accumulate(line.cuts_added for line in log))),
        "time_forward_ms": (real, [1000 * line.forward_seconds for line in log]),
        "time_backward_ms": (real, [1000 * line.backward_seconds for line in log]),
        "time_total_ms": (real, [1000 * line.seconds for line in log]),
        "forward_passes": (whole, [line.forward_passes for line in log]),
        "lp_solves": (whole, [line.lp_solves for line in log]),
        "pivots": (whole, [line.pivots for line in log]),
        "retries": (whole, [line.retries for line in log]),
        "relaxation": (pl.String(), [line.relaxation for line in log]),
    }
    series = [pl.Series(name, values, dtype, strict=False) for name, (dtype, values) in columns.items()]
    return pl.DataFrame(series).fill_nan(None)
