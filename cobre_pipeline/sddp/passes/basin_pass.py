"""The backward pass over basins: one solve of the split LP gives a cut for every basin.

Risk does not add up by basin. But the measure is the largest mean under a set of weights, so any one admissible
weighting of a node's outcomes gives a lower bound, and a mean does add up. The weights must be the same for all basins
and all their cuts: they are chosen when a node is first solved, and then stay.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.program import Matrix
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.sddp.basin_cuts import BasinCuts
from cobre_pipeline.sddp.passes.backward import Account, solve_trials
from cobre_pipeline.sddp.passes.forward import NodeBases, pick
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.passes.tasks import Tangents, Trial
from cobre_pipeline.sddp.problem import Multistage, Relaxation
from cobre_pipeline.sddp.risk import risk_weights

# A basin has few states, so these suffice however many passes there are, and its cuts stay quick to search.
TRIALS_PER_STEP = 8
_LEAST_GAIN = 1e-6  # of the sum over the basins; a cut that gains less is not kept


class BasinPass:
    def __init__(
        self,
        problem: Multistage,
        pools: Pools,
        relaxation: Relaxation,
        bases: NodeBases,
        iteration: int,
        account: Account,
    ) -> None:
        self._problem, self._pools, self._relaxation, self._iteration = problem, pools, relaxation, iteration
        self._earlier_bases = bases
        self.bases: list[tuple[int, Basis]] = []
        self.account = account

    def add_cuts(self, trials: Sequence[Trial], more: Sequence[Trial]) -> list[Trial]:
        """At the first `trials` and all of `more`. Returns `trials` with the future costs that basins give."""
        first = trials[:TRIALS_PER_STEP]
        chosen = [*(at if at.basin_lags is None else replace(at, lags=at.basin_lags) for at in first), *more]
        starts = [replace(at, basis=pick(self._earlier_bases[self._next(at)], lane)) for lane, at in enumerate(chosen)]
        solved = solve_trials(self._problem, self._pools, self._relaxation.name, starts, self.account)
        feasible = [(trial, found) for trial, found in zip(chosen, solved, strict=True) if found.cause is None]
        self.bases += [(self._next(trial), found.basis) for trial, found in feasible if found.basis]
        for node in dict.fromkeys(trial.node for trial, _ in feasible):
            self._add(node, [(trial, found) for trial, found in feasible if trial.node == node])
        raised = [replace(at, future_cost=max(at.future_cost, self._future_costs(at).sum())) for at in first]
        return [*raised, *trials[TRIALS_PER_STEP:]]

    def _next(self, trial: Trial) -> int:
        return self._problem.children(trial.node).nodes[0]

    def _add(self, node: int, solved: list[tuple[Trial, Tangents]]) -> None:
        earlier = self._pools.cuts[node].basins
        assert earlier is not None
        if not len(earlier.weights):
            risk, probability = self._problem.risk_after(node), self._problem.outcomes_after(node).probability
            totals = (found.objectives.sum(axis=1) for _, found in solved)
            earlier = replace(earlier, weights=np.mean([risk_weights(risk, at, probability) for at in totals], axis=0))
        self._pools.add_to_basins(
            node, BasinCuts.joined([self._cuts(earlier, trial, found) for trial, found in solved])
        )

    def _cuts(self, earlier: BasinCuts, trial: Trial, found: Tangents) -> BasinCuts:
        node, basins, weights = trial.node, self._relaxation.basins, earlier.weights
        assert basins is not None
        values = weights @ found.objectives
        gains = values - self._future_costs(trial)
        self.account.gains.append(float(gains.clip(min=0.0).sum()))
        (raised,) = (gains > _LEAST_GAIN * np.abs(values).sum()).nonzero()
        basin_of_state = basins.of_column[node][self._relaxation.stages[node].outgoing]
        basin_of_lag = basins.of_value[self._problem.models[node].value_of_lag]
        slopes = (raised[:, None] == basin_of_state) * (weights @ found.d_state)
        lag_slopes = (raised[:, None] == basin_of_lag) * (weights @ found.d_lags)
        return replace(
            earlier,
            basin=raised,
            intercepts=values[raised] - slopes @ trial.state - lag_slopes @ trial.lags,
            slopes=Matrix.of(sparse.csr_array(slopes)),
            lag_slopes=Matrix.of(sparse.csr_array(lag_slopes)),
            iterations=np.full(len(raised), self._iteration),
        )

    def _future_costs(self, trial: Trial) -> Floats:
        basins = self._pools.cuts[trial.node].basins
        assert basins is not None
        return basins.future_costs(trial.state, trial.lags)
