"""The cuts of every node while they grow, and the workers that read them."""

from collections.abc import Sequence
from dataclasses import replace

from cobre_pipeline.sddp.basin_cuts import BasinCuts
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.passes import tasks
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.workers.pool import Workers


class Pools:
    """Large arrays are kept where all the workers of a machine can read one copy."""

    def __init__(self, problem: Multistage, cuts: Sequence[Cuts], workers: Workers) -> None:
        self.workers = workers
        first_holder: dict[int, Cuts] = {}  # the leaves share their cuts
        for node, pool in enumerate(cuts):
            if id(pool) not in first_holder:
                first_holder[id(pool)] = pool.kept(workers.shared, str(node))
        self.cuts = [first_holder[id(pool)] for pool in cuts]
        # The terminal cuts would otherwise reach every worker a second time, as a copy.
        terminal = next((at for node, at in enumerate(self.cuts) if problem.is_leaf(node)), problem.terminal_cuts)
        workers.share(tasks.Context(replace(problem, terminal_cuts=terminal), list(self.cuts)))

    def add(self, node: int, new: Cuts) -> None:
        self.set(node, Cuts.joined([self.cuts[node], new]))

    def add_to_basins(self, node: int, new: BasinCuts) -> None:
        cuts = self.cuts[node]
        assert cuts.basins is not None
        self.set(node, replace(cuts, basins=BasinCuts.joined([cuts.basins, new])))

    def set(self, node: int, cuts: Cuts) -> None:
        """Slopes can only be added to; intercepts may change."""
        self.cuts[node] = cuts.kept(self.workers.shared, str(node))
        self.workers.update(tasks.set_cuts, node, self.cuts[node], replaces=node)
