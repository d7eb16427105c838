"""Mean costs with their intervals."""

from dataclasses import dataclass

from cobre_pipeline.results.connection import Connection
from cobre_pipeline.results.figures import figure


@dataclass(frozen=True)
class CostEstimate:
    """The mean cost of a policy over some paths."""

    mean: float
    ci95: float | None  # half the interval; 0 over the whole tree, None from a single path
    paths: int
    source: str  # as a sentence names it

    @staticmethod
    def of_sample(mean: float, std: float | None, paths: int, source: str) -> "CostEstimate":
        if std is None or paths < 2:
            return CostEstimate(mean, None, paths, source)
        return CostEstimate(mean, student_95(paths) * std / paths**0.5, paths, source)

    def __str__(self) -> str:
        interval = f" ± {figure(self.ci95)}" if self.ci95 else ""
        return f"{self.source} ({figure(self.mean)}{interval})"


def student_95(samples: int) -> float:
    """Standard errors in half a 95% interval. By Student's t, since a study may have only a handful of paths."""
    from scipy.special import stdtrit  # slow to import, and a run with nothing to do has no need of it

    return float(stdtrit(samples - 1, 0.975))


def simulated_cost(connection: Connection, whole_tree: bool) -> CostEstimate:
    [(mean, squares, count)] = connection.execute(
        "SELECT any_value(mean), sum((probability * (total_cost - mean)) ** 2), count(*) "
        "FROM scenario_summary, (SELECT weighted_avg(total_cost, probability) AS mean FROM scenario_summary)"
    ).fetchall()
    if whole_tree:
        return CostEstimate(mean, 0.0, count, "the mean cost over the whole tree")
    # With equal probabilities, this is the sample's standard deviation.
    std = count * (squares / (count - 1)) ** 0.5 if count > 1 else None
    return CostEstimate.of_sample(mean, std, count, f"the mean cost of {count:,} simulated scenarios")
