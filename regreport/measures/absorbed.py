"""The groups of each absorbed factor."""

from dataclasses import dataclass

import numpy as np

from regreport.fitting.design import Design


@dataclass(frozen=True)
class AbsorbedFactor:
    name: str
    groups: int
    smallest: int
    median: float
    largest: int
    singletons: int  # Groups of one row, which their own effect fits exactly.


def describe_absorbed(design: Design) -> tuple[AbsorbedFactor, ...]:
    sizes = {name: levels.counts[levels.counts > 0] for name, levels in design.absorbed.items()}
    return tuple(
        AbsorbedFactor(name, len(n), int(n.min()), float(np.median(n)), int(n.max()), int(np.sum(n == 1)))
        for name, n in sizes.items()
    )
