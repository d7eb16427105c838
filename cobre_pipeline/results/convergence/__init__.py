"""How far the policy is from optimal, and whether that is near enough."""

from cobre_pipeline.results.convergence.estimates import CostEstimate

__all__ = ["CostEstimate"]
