"""Every table of a report as a DataFrame, whole and unrounded. What names a line is its index."""

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from regreport.analysis import Analysis
from regreport.exceptions import OptionError
from regreport.measures.collinearity import Decomposition
from regreport.measures.prediction import IN_OWN_UNITS
from regreport.measures.sensitivity import Estimate
from regreport.words import suggestion
from regreport.writers.json_report import correlated_names, effect_dict, estimate_dict
from regreport.writers.side_by_side import side_by_side
from regreport.writers.tables import anova_lines, coefficient_frame, observation_frame

Makers = dict[str, Callable[[], pd.DataFrame]]


def table(analysis: Analysis, name: str) -> pd.DataFrame:
    makers = table_makers(analysis)
    if name not in makers:
        raise OptionError(f"This report has no table {name!r}. {suggestion(str(name), makers, 'tables')}")
    return makers[name]()


def table_makers(analysis: Analysis) -> Makers:
    """Returns the function that makes each table that this report has."""
    collinearity, search, tests = analysis.collinearity, analysis.selection, analysis.assumptions.tests
    columns = [column.name for column in analysis.design.columns]
    names = correlated_names(analysis)
    outcomes = [test.outcome for test in tests.values()]
    makers: Makers = {
        "coefficients": lambda: coefficient_frame(analysis).set_index("name").drop(columns=["label", "term"]),
        "fit": lambda: _records([analysis.summary]).drop(columns="about_mean"),
        "anova": lambda: _anova(analysis),
        "observations": lambda: observation_frame(analysis).set_index(["row", "label"]).drop(columns="flags"),
        "cutoffs": lambda: _records([analysis.cutoffs]).drop(columns="rules").T.set_axis(["cutoff"], axis=1),
        "tests": lambda: _records(outcomes).set_axis(list(tests))[["statistic", "p_value"]],
        "correlations": lambda: pd.DataFrame(analysis.correlations.r, names, names),
        "correlation_p_values": lambda: pd.DataFrame(analysis.correlations.p_values, names, names),
        "collinearity": lambda: _decomposition(collinearity.scaled, columns),
        "sensitivity": lambda: pd.concat(
            {key: _records(fit, ["name"]) for key, fit in analysis.sensitivity.fits.items()}, names=["fit"]
        ),
    }
    if (centred := collinearity.centred) is not None:
        makers["centred_collinearity"] = lambda: _decomposition(centred, columns[1:])
    if analysis.clusters:
        makers["clusters"] = lambda: _clusters(analysis)
    if analysis.effects:
        makers["effects"] = lambda: _effects(analysis)
        makers["refits"] = lambda: _refits(analysis)
    if any(analysis.means.values()):
        makers["means"] = lambda: _means(analysis)
    if analysis.plan is not None:
        makers["improved"] = lambda: _improved(analysis)
    unlogged = () if analysis.predictions and analysis.predictions.response else IN_OWN_UNITS
    # Each has its records, the fields that name a line, and the fields that it leaves out.
    lists: dict[str, tuple[Any, list[str], list[str]]] = {
        "conclusions": (analysis.conclusions, ["name", "status"], ["summary"]),
        "terms": (analysis.terms, ["name"], []),
        "curvature": (analysis.assumptions.curvatures, ["term"], []),
        "overturns": (analysis.sensitivity.overturns, ["name"], []),
        "fixed_effects": (analysis.fixed_effects, ["name"], []),
        "comparison": (analysis.comparison and [analysis.comparison], ["formula"], []),
        "blocks": (analysis.blocks, ["formula"], []),
        "predictions": (
            analysis.predictions and analysis.predictions.rows,
            ["row", "label"],
            ["problem", "extrapolation", "hidden", *unlogged],
        ),
        "steps": (search and search.steps, ["action", "term"], []),
        "subsets": (search and search.best and search.best + (search.runners_up or ()), ["terms"], []),
    }
    for name, (records, index, without) in lists.items():
        if records:
            makers[name] = partial(_records, records, index, without)
    return makers


def _records(records: Iterable[Any], index: Sequence[str] = (), without: Sequence[str] = ()) -> pd.DataFrame:
    """Returns a line for each dataclass, and a column for each of its fields."""
    frame = pd.DataFrame(
        [{f.name: _cell(getattr(record, f.name)) for f in dataclasses.fields(record)} for record in records]
    ).drop(columns=list(without))
    return frame.set_index(list(index)) if index else frame


def _cell(value: Any) -> Any:
    """Terms are joined, and rows counted."""
    if not isinstance(value, tuple):
        return value
    return " + ".join(value) if value and isinstance(value[0], str) else len(value)


def _effects(analysis: Analysis) -> pd.DataFrame:
    lines = [
        {"name": told.name, "status": told.status, **_flat(estimate)}
        for told in analysis.effects
        for estimate in effect_dict(told)["estimates"]
    ]
    return pd.DataFrame(lines).set_index(["name", "status", "level", "against", "where"])


def _flat(estimate: dict[str, Any]) -> dict[str, Any]:
    where = ", ".join(f"{name} = {value}" for name, value in (estimate["where"] or {}).items())
    return estimate | {"level": estimate["level"] or "", "against": estimate["against"] or "", "where": where}


def _refits(analysis: Analysis) -> pd.DataFrame:
    fits = [("as given", [told.effect for told in analysis.effects])]
    fits += [(refit.name, list(refit.effects)) for refit in analysis.refits]
    lines = [
        {"refit": name, "name": effect.name, **_flat(estimate_dict(answer))}
        for name, effects in fits
        for effect in effects
        for answer in effect.answers
    ]
    return pd.DataFrame(lines).set_index(["refit", "name", "level", "against", "where"])


def _means(analysis: Analysis) -> pd.DataFrame:
    return pd.concat(
        {name: _records(means, ["level"]) for name, means in analysis.means.items() if means}, names=["name"]
    )


def _anova(analysis: Analysis) -> pd.DataFrame:
    lines, keys = anova_lines(analysis), ("df", "ss", "ms", "f", "p_value")
    return pd.DataFrame([dict(zip(keys, line, strict=False)) for line in lines.values()], list(lines))


def _decomposition(parts: Decomposition, names: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame({"eigenvalue": parts.eigenvalues, "condition_index": parts.condition_indices})
    return pd.concat([frame, pd.DataFrame(parts.variance_proportions, columns=names)], axis=1)


def _clusters(analysis: Analysis) -> pd.DataFrame:
    frames = {}
    for clusters in analysis.clusters:
        without = {
            f"estimate:{analysis.design.columns[j].name}": clusters.without[:, k]
            for k, j in enumerate(clusters.columns)
        }
        frames[clusters.name] = pd.DataFrame(
            {"rows": clusters.levels.counts, "leverage": clusters.leverage, **without},
            list(clusters.levels.names),
        )
    return pd.concat(frames, names=["by", "without"])


def _improved(analysis: Analysis) -> pd.DataFrame:
    pairs = side_by_side(analysis)
    lines = [_suffixed(pair.before, "before") | _suffixed(pair.after, "after") for pair in pairs]
    return pd.DataFrame(lines, [pair.label for pair in pairs])


def _suffixed(estimate: Estimate | None, side: str) -> dict[str, float]:
    keys = () if estimate is None else ("estimate", "std_error", "p_value")
    return {f"{key}_{side}": getattr(estimate, key) for key in keys}
