"""The table of tests beside each assumption's plots."""

from regreport.analysis import Analysis
from regreport.words import p_value, shorten
from regreport.writers.grids.grid import Grid, decimals, left_out, numbers, texts

_MOST_SQUARES = 8
_COMMA = ",\u00a0"


def tests(analysis: Analysis, assumption: str) -> Grid | None:
    own = (analysis.assumptions.tests[name] for name in analysis.family.tests)
    shown = [test for test in own if test.assumption == assumption]
    if not shown:
        return None
    if assumption == "independence":  # A panel has one test and a single series has three.
        is_panel = analysis.design.time is not None and analysis.design.time.units is not None
        shown = [test for test in shown if (test.name == "wooldridge") == is_panel]
    lines = []
    for test in shown:
        df = f"({_COMMA.join(map(str, test.outcome.df))})" if test.outcome.df else ""
        lines.append((f"{test.title} {test.symbol}{df}", test.outcome.statistic, test.outcome.p_value))
    curvatures = analysis.assumptions.curvatures if assumption == "linearity" else ()
    strongest = sorted(curvatures, key=lambda test: test.p_value)[:_MOST_SQUARES]
    lines += [(f"Square of {shorten(c.term, 18)}, t", c.t, c.p_value) for c in curvatures if c in strongest]
    titles, statistics, p = zip(*lines, strict=True)
    notes = [
        f"{t.title}: {'skipped; ' + t.skipped if t.skipped else t.outcome.note}. "
        for t in shown
        if t.skipped or t.outcome.note
    ]
    columns = [
        texts("", titles),
        numbers("Value", statistics, lambda value: decimals(3 if abs(value) < 100 else 0)(value)),
        numbers("p", p, p_value),
    ]
    return Grid("Tests", columns, "".join(notes) + left_out(len(strongest), len(curvatures), "squares"))
