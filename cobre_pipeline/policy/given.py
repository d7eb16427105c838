"""A policy that another run trained, ours or the peer's, in one form."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from cobre_pipeline.case.conditions.state import COMMITMENT, INFLOW_LAG, STORAGE, StateKey
from cobre_pipeline.case.conditions.terminal_value import policy_folder
from cobre_pipeline.case.files.archive import on_disk
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.binary.format import MANIFEST, Pool, SlotType, pool_path
from cobre_pipeline.policy.binary.reader import BinaryPolicy, pool_files, read_binary
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.policy.legend import Dates, Entity, Legend
from cobre_pipeline.policy.model import StagePolicy
from cobre_pipeline.sddp.cuts import Cuts, Keep

ARRIVING = "arriving_hm3"  # water in transit as a binary policy holds it: by the plant that receives it

_KINDS = {
    SlotType.STORAGE: STORAGE,
    SlotType.INFLOW_LAG: INFLOW_LAG,
    SlotType.COMMITMENT: COMMITMENT,
    SlotType.TRANSIT: ARRIVING,
}


@dataclass(frozen=True)
class GivenNode:
    """One node's cuts, keyed as in the case that they were trained on, and what those keys stand for."""

    policy: StagePolicy
    periods: tuple[Dates | None, ...]  # for each key, then each lag key
    entities: dict[str, tuple[Entity, ...]]  # by noun; empty if the policy records no names
    cycle: str | None
    is_binary: bool = False

    @property
    def keys(self) -> tuple[StateKey, ...]:
        return self.policy.keys + self.policy.lag_keys

    @property
    def node_id(self) -> int:
        return self.policy.stage_id if self.policy.node_id is None else self.policy.node_id

    def numbered(self, node_id: int) -> "GivenNode":
        return replace(self, policy=replace(self.policy, node_id=node_id))


def read_given(
    path: Path, ending: date | None = None, keep: Keep | None = None, visited: bool = False
) -> tuple[GivenNode, ...]:
    """`path` is the policy's folder or its study's output. The other arguments are those of `read_policy`."""
    directory = _directory(path)
    known = legend.read(directory)
    if (directory / "manifest.json").is_file():
        return tuple(given_node(stage, known) for stage in read_policy(directory, ending, keep, visited))
    return _binary_nodes(directory, read_binary(directory, ending), known)


def policy_files(path: Path) -> list[Path]:
    """The files whose change makes it another policy."""
    directory = _directory(path)
    return sorted(file for file in directory.iterdir() if file.is_file()) + pool_files(directory)


def given_node(stage: StagePolicy, known: Legend) -> GivenNode:
    ends, keys = [dates.end for dates in known.stages], stage.keys + stage.lag_keys
    if stage.end not in ends:  # the legend is of a later run in the same output
        return GivenNode(stage, (None,) * len(keys), {}, None)
    position = ends.index(stage.end)
    periods = tuple(known.period(key, position) for key in keys)
    return GivenNode(stage, periods, known.entities, known.cycle)


def declared_nodes(given: Sequence[GivenNode]) -> list[GivenNode]:
    """One for each node that the case declared. Training may have split it by inflow history; its cuts are pooled."""
    histories: dict[tuple[date, int], list[GivenNode]] = defaultdict(list)
    for node in given:
        histories[node.policy.end, node.node_id].append(node)
    return [nodes[0] if len(nodes) == 1 else _pooled(nodes) for nodes in histories.values()]


def _pooled(nodes: Sequence[GivenNode]) -> GivenNode:
    distinct = list({id(node.policy.cuts): node.policy.cuts for node in nodes}.values())  # leaves share theirs
    policy = replace(
        nodes[0].policy,
        typical=np.mean([node.policy.typical for node in nodes], axis=0),
        floor=min(node.policy.floor for node in nodes),
        cuts=distinct[0] if len(distinct) == 1 else Cuts.joined([replace(cuts, basins=None) for cuts in distinct]),
    )
    return replace(nodes[0], policy=policy)


def _directory(path: Path) -> Path:
    try:
        if directory := policy_folder(path):
            return on_disk(directory)
        message = "there is no policy here: no manifest.json or manifest.bin, in this folder or in its policy/."
    except (OSError, ValueError) as error:
        message = f"the folder cannot be read ({error})."
    raise CaseError([Problem(str(path), "", "", message, "Give the output directory of a trained study.")])


def _binary_nodes(directory: Path, binary: BinaryPolicy, known: Legend) -> tuple[GivenNode, ...]:
    """Nodes that share a pool share its arrays."""
    pools = {pool.id: _binary_node(pool, known, binary.cycle) for pool in binary.pools}
    if repeated := [node_id for node_id, count in Counter(node.id for node in binary.nodes).items() if count > 1]:
        message = f"the policy lists node {repeated[0]} twice."
        raise CaseError([Problem(str(directory / MANIFEST), "", "", message, "Have its study write it anew.")])
    listed = {node.pool_id for node in binary.nodes}
    if binary.nodes and (strays := sorted(pools.keys() - listed)):
        message = "no node of the policy has this pool, so it is left from another one."
        raise CaseError([Problem(str(pool_path(directory, strays[0])), "", "", message, "Remove the file.")])
    nodes = [pools[node.pool_id].numbered(node.id) for node in binary.nodes if node.pool_id in pools]
    return tuple(nodes or pools.values())


def _binary_node(pool: Pool, known: Legend, cycle: str | None) -> GivenNode:
    """A commitment or a volume in transit with no date ahead is a spare place in the peer's state, and holds 0."""
    lags = [at for at, slot in enumerate(pool.slots) if slot.type == SlotType.INFLOW_LAG]
    decided = [
        at
        for at, slot in enumerate(pool.slots)
        if slot.type == SlotType.STORAGE or (slot.start and slot.end and slot.end > pool.priced_on)
    ]
    slots = [pool.slots[at] for at in decided + lags]
    keys = tuple(StateKey(_KINDS[slot.type], slot.entity_id, slot.subindex) for slot in slots)
    feasibility = np.zeros(len(pool.intercepts), dtype=np.bool_)
    cuts = Cuts(
        pool.intercepts.copy(), pool.coefficients[:, decided], pool.coefficients[:, lags], feasibility, pool.iterations
    )
    policy = StagePolicy(
        stage_id=pool.stage_id,
        end=pool.priced_on,
        keys=keys[: len(decided)],
        lag_keys=keys[len(decided) :],
        typical=np.zeros(len(keys)),  # the format has none, and the peer too drops what it cannot match
        floor=0.0,
        cuts=cuts,
        node_id=pool.node_id,
    )
    periods = tuple(Dates(slot.start, slot.end) if slot.start else None for slot in slots)
    return GivenNode(policy, periods, known.entities, cycle, is_binary=True)
