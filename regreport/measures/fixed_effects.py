"""The groups of each factor of fixed effects."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from regreport.reading.columns import Levels


@dataclass(frozen=True)
class FixedEffects:
    name: str
    groups: int
    smallest: int
    median: float
    largest: int
    singletons: int  # Groups of one row, which their own effect fits exactly.


def describe_effects(factors: Mapping[str, Levels]) -> tuple[FixedEffects, ...]:
    sizes = {name: levels.counts[levels.counts > 0] for name, levels in factors.items()}
    return tuple(
        FixedEffects(name, len(n), int(n.min()), float(np.median(n)), int(n.max()), int(np.sum(n == 1)))
        for name, n in sizes.items()
    )
