"""Whether the results can be trusted: fit error, convergence, and the balances of water and power."""

from cobre_pipeline.results.checks.check import Check, checks_table, read_checks, stored_checks
from cobre_pipeline.results.checks.fit import check_fit
from cobre_pipeline.results.checks.running import run_checks

__all__ = ["Check", "check_fit", "checks_table", "read_checks", "run_checks", "stored_checks"]
