"""Hydro limits that are step functions of storage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.hydro.model import Hydros


def steps_at(hydros: Hydros, storage_hm3: Floats) -> tuple[int, ...]:
    """The step that each rule is on. A storage that the solver leaves a rounding error under a breakpoint is on it."""
    return tuple(
        int(np.searchsorted(rule.from_storage_hm3[1:], storage_hm3[rule.hydro] * (1 + 1e-9), side="right"))
        for rule in hydros.steps
    )


def with_steps(hydros: Hydros, steps: Sequence[int] | None = None) -> Hydros:
    """Fold the rules into the plants' limits, each on the step given or, for training, on its tightest."""
    for at, rule in enumerate(hydros.steps):
        tighter = np.maximum if rule.limit.startswith("min") else np.minimum
        value = tighter.reduce(rule.value_m3s) if steps is None else rule.value_m3s[steps[at]]
        limit = getattr(hydros, rule.limit).copy()
        limit[rule.hydro] = tighter(limit[rule.hydro], value)
        hydros = replace(hydros, **{rule.limit: limit})
    return replace(hydros, steps=())
