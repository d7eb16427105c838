"""Whether training has converged, in words."""

from collections.abc import Sequence
from math import ceil

from cobre_pipeline.results.convergence.gap import Gap
from cobre_pipeline.results.figures import figure, gap_text

CLOSED_PERCENT = 0.1  # a gap this small is closed
SAMPLED_PERCENT = 2.0  # the largest gap that sampling error may leave open; 2,000 scenarios resolve about this much
STEADY_PERCENT = 0.5  # a bound that rose by less over the last fifth of training has settled
_ROUNDING_PERCENT = 1e-3  # the most by which the solver's tolerances lift a bound above the cost
_LEAST_WINDOW = 3
VERDICTS = {True: "Converged.", False: "Not converged."}  # the message starts with one, for those who read the table
_TRAIN = "Run more iterations."


def judge_convergence(
    bounds: Sequence[float],
    gap: Gap | None,
    bound_kind: str | None = None,
    overshoot_percent: float | None = None,
    relaxation: str | None = None,
) -> tuple[bool, str]:
    """Whether training has converged, and why. Only a small gap is convergence; a flat bound never is."""
    if not bounds:
        return False, f"{VERDICTS[False]} Training has not found a lower bound yet. {_TRAIN}"
    steady, trend = _trend(bounds)
    finding, advice = _judge_gap(gap, steady)
    converged, bound = advice is None, f"The lower bound ({figure(bounds[-1])})"
    sentences = [VERDICTS[converged], finding]
    if gap:
        sentences.append(f"That sets the lower bound ({figure(bounds[-1])}) against {gap.cost}.")
    if not converged or (gap and gap.ci95_percent):  # the trend adds nothing to a gap that is closed exactly
        sentences.append(f"{'The bound' if gap else bound} {trend}.")
    if relaxation and not converged:
        sentences.append(f"A limit stopped training while still on a relaxation ({relaxation.replace('_', ' ')}).")
    if bound_kind == "estimate":
        overshoot = "" if overshoot_percent is None else f" (at worst by {overshoot_percent:.2f}% where checked)"
        sentences.append(f"The bound is an estimate, not a proof: a cut can lie above the true cost{overshoot}.")
    return converged, " ".join(filter(None, [*sentences, advice]))


def _judge_gap(gap: Gap | None, steady: bool) -> tuple[str, str | None]:
    """What the gap shows, and what to do about it: None if it shows convergence."""
    if gap is None:
        return "The gap is unknown: no cost of the trained problem was measured.", "Simulate it in sample."
    size = f"The gap is {gap_text(gap.kind, gap.percent, gap.ci95_percent)}"
    if gap.ci95_percent is None:
        return f"{size}, but one path gives no interval.", "Simulate more scenarios in sample."
    low, high = gap.percent - gap.ci95_percent, gap.percent + gap.ci95_percent
    if gap.kind == "at_least":
        why = "a mean cost leaves out the price of risk, or the rest of a cycle"
        return f"{size}, and may be any larger: {why}.", _TRAIN if low > CLOSED_PERCENT or not steady else ""
    if high < -_ROUNDING_PERCENT:
        cause = "either the sample was unusually cheap or it is no true bound" if gap.ci95_percent else "it is no bound"
        return f"{size}: the bound lies above the policy's cost, so {cause}.", ""
    reach = max(high, -low)
    if reach <= CLOSED_PERCENT:
        return f"{size}, within {CLOSED_PERCENT}%.", None
    if not steady or (low > CLOSED_PERCENT and gap.kind != "at_most"):
        return f"{size}.", _TRAIN
    if reach <= SAMPLED_PERCENT:
        return f"{size}, so within {SAMPLED_PERCENT:g}% at 95% confidence.", None
    # Enough paths for the interval to take up half of what is allowed.
    paths = ceil(gap.cost.paths * (2 * gap.ci95_percent / SAMPLED_PERCENT) ** 2)
    advice = f"Simulate about {float(f'{paths:.2g}'):,.0f} scenarios in sample." if paths > gap.cost.paths else _TRAIN
    return f"{size}, which does not show that it is within {SAMPLED_PERCENT:g}%.", advice


def _trend(bounds: Sequence[float]) -> tuple[bool, str]:
    window = max(_LEAST_WINDOW, len(bounds) // 5)
    if len(bounds) <= window:
        return False, "has had too few iterations to show that it has settled"
    before, now = bounds[-1 - window], bounds[-1]
    change = 100 * abs(now - before) / (max(abs(now), abs(before)) or 1)
    steady = change <= STEADY_PERCENT
    moved = "rose" if now >= before else "fell"
    return steady, f"{f'{moved} only' if steady else f'still {moved}'} {change:.2f}% in the last {window} iterations"
