"""Codes such as -9999, which other programs write for a value that is missing.

Such a number can be real: the national history has whole flows on both sides of 999 and -99. So it counts as a code
only where it stands apart from all the other values of its entity.
"""

import re

import polars as pl

from cobre_pipeline.case.files.tables.decimals import Flaw

_NINES = [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 11) for decimals in range(5)]
_CODES = [*_NINES, *(-code for code in _NINES), -999.25, -8888.0, -32767.0, -32768.0, -2147483647.0, -2147483648.0]
# Here a row of nines is how planners write "no limit" or "never", and it does what they mean.
_MAY_BE_HUGE = re.compile(r"(^|_)max_|^bound|^(direct|reverse|available_generation)_mw|cost|price")
_MAY_BE_HUGELY_NEGATIVE = ("bound", "bound_lower")
_APART = 3.0  # times the entity's largest other value of the same sign

_MESSAGE = "looks like a code for a missing value, far from every other value of its kind."
_FIX = "Remove the row, or give the true value. If this is the true value, change its last digit."


def sentinel_flaws(column: str, values: pl.Series, entities: pl.Series | None) -> tuple[Flaw, ...]:
    """The longer codes are errors, and those that could be chance are warnings."""
    is_code = values.is_in(_CODES).fill_null(False)
    if _MAY_BE_HUGE.search(column):
        is_code &= values < 0
    if column in _MAY_BE_HUGELY_NEGATIVE or not is_code.any():
        return ()
    table = pl.DataFrame({"value": values, "is_code": is_code, "entity": 0 if entities is None else entities})
    value = pl.col("value")
    real = pl.when(~pl.col("is_code")).then(value)
    highest, lowest = real.max().over("entity"), real.min().over("entity")
    is_low = pl.col("is_code") & (value < _APART * lowest.fill_null(0).clip(upper_bound=0))
    is_high = pl.col("is_code") & (value > _APART * highest.fill_null(0).clip(lower_bound=0))
    certain = (is_low & (value <= -999)) | (is_high & (value >= 9999) & highest.is_not_null())
    possible = is_low | (is_high & ((value >= 9999) | (highest > 0)) & (value >= 999))
    found = table.select(certain=certain, possible=possible & ~certain)
    return Flaw(found["certain"], _MESSAGE, _FIX), Flaw(found["possible"], _MESSAGE, _FIX, is_error=False)
