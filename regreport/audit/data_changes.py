"""Says what changed in the data, from the summaries of its columns. That explains a failure, and is none."""

import math
from collections.abc import Iterator

from regreport.analysis import Analysis
from regreport.audit.baseline import Baseline
from regreport.audit.structure import changed_levels, recoded_factors
from regreport.measures.columns import ColumnSummary
from regreport.reading.columns import date_text
from regreport.verdict.phrases import plain
from regreport.words import number, percent

# Each percentile is told when it moves by this part of the narrower range from the 1st to the 99th.
_PERCENTILES = (("1st percentile", 0.5), ("median", 0.25), ("99th percentile", 0.5))
# A share is told when it moves by so much, and by so many standard errors.
_MISSING_MOVES, _LEVEL_MOVES, _BEYOND_CHANCE = 0.02, 0.10, 3.5
_ROWS_FOR_THE_ENDS = 100  # In fewer rows the outer percentiles are the extremes, which wander more.


def data_changes(analysis: Analysis, baseline: Baseline) -> Iterator[str]:
    told = set(map(plain, recoded_factors(analysis, baseline)))  # With the terms.
    rows = baseline.n, analysis.n
    for now in analysis.columns:
        if (before := (baseline.columns or {}).get(now.name)) is None:
            continue
        if _has_moved(before.missing, now.missing, _MISSING_MOVES, rows):
            was = percent(before.missing) if before.missing else "none"
            yield f"{percent(now.missing)} of {now.name} is missing, where {was} was"
        if before.percentiles and now.percentiles:
            yield from _moved_percentile(before, now, min(rows))
        elif before.levels and now.levels:
            if now.name not in told:
                yield from changed_levels(now.name, list(before.levels), list(now.levels))
            yield from _moved_share(now.name, before.levels, now.levels, rows)
        elif (before.levels or before.percentiles) and (now.levels or now.percentiles):
            yield f"{now.name} held {_kind(before)}, and now holds {_kind(now)}"


def _kind(column: ColumnSummary) -> str:
    return f"{len(column.levels):,} different values" if column.levels else "a range of numbers"


def _has_moved(before: float, now: float, least: float, rows: tuple[int, int]) -> bool:
    pooled = (before * rows[0] + now * rows[1]) / sum(rows)
    error = math.sqrt(max(pooled * (1 - pooled), 0) * (1 / rows[0] + 1 / rows[1]))
    return abs(now - before) >= max(least, _BEYOND_CHANCE * error)


def _moved_percentile(before: ColumnSummary, now: ColumnSummary, rows: int) -> Iterator[str]:
    """Tells the median if that has moved, and else the end that has."""
    assert before.percentiles and now.percentiles
    width = min(each[2] - each[0] for each in (before.percentiles, now.percentiles))
    width *= math.sqrt(max(_ROWS_FOR_THE_ENDS / rows, 1))
    moved = {
        name: (a, b)
        for (name, part), a, b in zip(_PERCENTILES, before.percentiles, now.percentiles, strict=True)
        if abs(b - a) > part * width
    }
    spell = date_text if now.is_date else lambda value: number(value, 4 if value % 1 == 0 else 3)
    for name in ["median"] if "median" in moved else moved:
        yield f"{now.name}'s {name} went from {spell(moved[name][0])} to {spell(moved[name][1])}"


def _moved_share(
    name: str, before: dict[str, float], now: dict[str, float], rows: tuple[int, int]
) -> Iterator[str]:
    shared = [level for level in now if level in before]
    level = max(reversed(shared), key=lambda each: round(abs(now[each] - before[each]), 9), default=None)
    if level is not None and _has_moved(before[level], now[level], _LEVEL_MOVES, rows):
        yield (
            f"{name} is {level} in {percent(now[level])} of the rows, where it was in "
            f"{percent(before[level])}"
        )
