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
        return False, f"Not converged. Training has not found a lower bound yet. {_TRAIN}"
    steady, trend = _trend(bounds)
    converged, finding = _judge_gap(gap, steady)
    against = f"against {gap.cost}, and " if gap else ""
    sentences = [finding, f"The lower bound is {figure(bounds[-1])}{', ' if gap else ' and '}{against}{trend}."]
    if converged and gap and not gap.ci95_percent:  # the trend adds nothing to an exact gap
        sentences[1] = f"The lower bound is {figure(bounds[-1])}, against {gap.cost}."
    if relaxation and not converged:
        sentences.append(
            f"A limit stopped training while it was still on a relaxation ({relaxation.replace('_', ' ')})."
        )
    if bound_kind == "estimate":
        overshoot = "" if overshoot_percent is None else f", by up to {overshoot_percent:.2f}% at the states checked"
        sentences.append(
            "The bound is an estimate, not a proof: inflows are not linear in their lags, "
            f"so a cut can lie above the true cost{overshoot}."
        )
    verdict = "Not converged." if not converged else "Converged."
    return converged, " ".join([verdict, *sentences])


def _judge_gap(gap: Gap | None, steady: bool) -> tuple[bool, str]:
    if gap is None:
        return False, "The gap is unknown, since no cost of the trained problem was measured: simulate it in sample."
    if gap.ci95_percent is None:
        return False, "The gap is unknown, since one path gives no interval: simulate more scenarios in sample."
    low, high = gap.percent - gap.ci95_percent, gap.percent + gap.ci95_percent
    size = f"The gap is {gap_text(gap.kind, gap.percent, gap.ci95_percent)}"
    if gap.kind == "at_least":
        why = "a mean cost leaves out the price of risk, or the rest of a cycle"
        if low > CLOSED_PERCENT:
            return False, f"{size}, since {why}. {_TRAIN}"
        return False, f"{size}, and may be any size, since {why}."
    if high < -_ROUNDING_PERCENT:
        cause = "either the sample was unusually cheap or it is no true bound" if gap.ci95_percent else "it is no bound"
        return False, f"The bound lies above the policy's cost, by {-gap.percent:.3g}% of itself, so {cause}."
    reach = max(high, -low)
    if reach <= CLOSED_PERCENT:
        return True, f"{size}, within {CLOSED_PERCENT}%."
    if low > CLOSED_PERCENT and (gap.kind != "at_most" or high > SAMPLED_PERCENT):
        return False, f"{size}. {_TRAIN}"
    if not steady:
        return False, f"{size}, and the bound has not settled. {_TRAIN}"
    if reach <= SAMPLED_PERCENT:
        return True, f"{size}, so within {SAMPLED_PERCENT:g}% at 95% confidence."
    paths = ceil(gap.cost.paths * (2 * gap.ci95_percent / SAMPLED_PERCENT) ** 2)
    advice = f": simulate about {float(f'{paths:.2g}'):,.0f} scenarios in sample" if paths > gap.cost.paths else ""
    return False, f"{size}, too uncertain to show that it is within {SAMPLED_PERCENT:g}%{advice}."


def _trend(bounds: Sequence[float]) -> tuple[bool, str]:
    window = max(_LEAST_WINDOW, len(bounds) // 5)
    if len(bounds) <= window:
        return False, "has had too few iterations to show that it has settled"
    before, now = bounds[-1 - window], bounds[-1]
    change = 100 * abs(now - before) / (max(abs(now), abs(before)) or 1)
    steady = change <= STEADY_PERCENT
    moved = "rose" if now >= before else "fell"
    return steady, f"{f'{moved} only' if steady else f'still {moved}'} {change:.2f}% in the last {window} iterations"
