"""Numbers as people read them."""

from math import floor, isfinite, log10

DEFAULT_CURRENCY = "$"
HOURS_PER_MONTH = 730  # of a MW-month

_SCALES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


def figure(value: float | None, digits: int = 4) -> str:
    """All of the whole part, and decimals up to `digits` significant digits: 7,353,239,461 or 0.5312."""
    if value is None or not isfinite(value):
        return "–"
    if abs(value) < 1e-4:
        return f"{value + 0.0:.2g}"
    text = f"{value:,.{max(0, digits - 1 - floor(log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def compact(value: float, digits: int = 4) -> str:
    """7.353 G, for an axis or a headline."""
    for scale, prefix in _SCALES:
        if abs(value) >= (scale if scale > 1e3 else 1e4):
            return f"{figure(value / scale, digits)} {prefix}"
    return figure(value, digits)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def gap_text(kind: str, percent: float, ci95_percent: float | None) -> str:
    """Such as "at least 3.2% ± 1.1%"."""
    if kind == "at_least" and percent == 0:
        return "at least 0%"
    qualifier = {"at_most": "at most ", "at_least": "at least "}.get(kind, "")
    return f"{qualifier}{round(percent, 2) + 0.0:.2f}%" + (f" ± {ci95_percent:.2f}%" if ci95_percent else "")
