"""Finds the terms, levels and family in which a model differs from its baseline."""

from collections.abc import Iterator

from regreport.analysis import Analysis
from regreport.audit.baseline import Baseline
from regreport.reading.columns import Levels
from regreport.verdict.phrases import plain
from regreport.words import listing


def other_question(analysis: Analysis, baseline: Baseline) -> Iterator[str]:
    """Names each change after which no estimate can be compared with the baseline's."""
    family, outcomes = (analysis.family.name, analysis.family.link), analysis.design.outcomes
    codes = outcomes.codes[1:]  # Up to 0.3, a labelled event went by its code.
    if baseline.response not in (None, analysis.design.response):
        yield f"The response was {baseline.response}, and is {analysis.design.response}"
    if baseline.family != family:
        yield "The family was {} with the {} link, and is {} with the {} link".format(
            *baseline.family, *family
        )
    elif baseline.event not in (analysis.event, *codes):
        yield f"The event was {baseline.event}, and is {analysis.event}"


def recoded_factors(analysis: Analysis, baseline: Baseline) -> dict[str, tuple[list[str], list[str]]]:
    """Gives the levels, before and now, of each factor that has other levels or another reference."""
    now = {
        name: list(variable.values.names)
        for name, variable in analysis.design.variables.items()
        if isinstance(variable.values, Levels)
    }
    pairs = {name: (before, now[name]) for name, before in baseline.levels.items() if name in now and before}
    return {name: (a, b) for name, (a, b) in pairs.items() if set(a) != set(b) or a[0] != b[0]}


def changed_terms(analysis: Analysis, baseline: Baseline) -> Iterator[str]:
    """Names the levels and terms that came or went. A level is told once, and not by its coefficients."""
    recoded = recoded_factors(analysis, baseline)
    for name, (before, now) in recoded.items():
        yield from changed_levels(plain(name), before, now)
    was, names = baseline.coefficients, [each.name for each in analysis.coefficients]
    for word, these, those in (("New", names, was), ("Gone", was, names)):
        others = set(those)
        only = [name for name in these if name not in others and not any(f"{f}[" in name for f in recoded)]
        if only:
            yield f"{word}: {listing(only)}"


def changed_levels(name: str, before: list[str], now: list[str]) -> Iterator[str]:
    was, has = set(before), set(now)
    if new := [level for level in now if level not in was]:
        yield f"{name} has {'a new level' if len(new) == 1 else 'new levels'}, {listing(new)}"
    if gone := [level for level in before if level not in has]:
        yield f"{name} has lost the {'level' if len(gone) == 1 else 'levels'} {listing(gone)}"


def changed_references(analysis: Analysis, baseline: Baseline) -> Iterator[str]:
    """Names each factor that has the same levels as before, but another one first."""
    for name, (before, now) in recoded_factors(analysis, baseline).items():
        if set(before) == set(now):
            yield f"The reference level of {plain(name)} was {before[0]}, and is {now[0]}"


def with_another_meaning(analysis: Analysis, baseline: Baseline) -> set[str]:
    """Gives the coefficients that are measured from a reference level which has changed."""
    design = analysis.design
    moved = [name for name, (a, b) in recoded_factors(analysis, baseline).items() if a[0] != b[0]]
    terms = {term.variables for term in design.terms}
    return {
        column.name
        for column in design.columns
        if any(design.term_variables.get(column.term or "", frozenset()) | {name} in terms for name in moved)
    }
