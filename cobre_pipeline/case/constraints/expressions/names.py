"""@names that are defined by expressions, which may use one another in any order."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter

from cobre_pipeline.case.constraints.expressions.linear import AlreadyReportedError, Names, Reduced, Reducer
from cobre_pipeline.case.constraints.expressions.syntax import ExpressionError, Node, names_in, parse_sum
from cobre_pipeline.case.files.messages import Faults
from cobre_pipeline.case.limits import MAX_MESSAGES_PER_FAULT


@contextmanager
def reporting(faults: Faults, entity: str, field: str) -> Iterator[None]:
    """Turn a fault of the expression handled in this block into a message."""
    try:
        yield
    except ExpressionError as error:
        faults.add(entity, field, error.message, error.fix, error.missing)
    except AlreadyReportedError:
        pass


def define(
    texts: Mapping[str, str], known: Names, reduce: Reducer, faults: Faults, noun: str
) -> dict[str, Reduced | None]:
    """The `known` names together with those of `texts`, each reduced once."""
    trees: dict[str, Node] = {}
    for name in sorted(texts):
        with reporting(faults, f"{noun} @{name}", "expression"):
            trees[name] = parse_sum(texts[name])
    names = {**known, **dict.fromkeys(texts)}
    for name in _in_order_of_use(trees, faults, noun):
        if faults.full:
            break
        with reporting(faults, f"{noun} @{name}", "expression"):
            names[name] = reduce(trees[name], names)
    return names


def _in_order_of_use(trees: Mapping[str, Node], faults: Faults, noun: str) -> list[str]:
    uses = {name: sorted(set(names_in(tree))) for name, tree in trees.items()}
    for _ in range(MAX_MESSAGES_PER_FAULT):
        try:
            return [name for name in TopologicalSorter(uses).static_order() if name in uses]
        except CycleError as error:
            cycle = error.args[1][::-1]
            path = " → ".join(f"@{name}" for name in cycle[:10]) + " → …" * (len(cycle) > 10)
            faults.add(f"{noun} @{cycle[0]}", "expression", f"it is defined by itself: {path}.", "Break the cycle.")
            for name in set(cycle):
                del uses[name]
    return []
