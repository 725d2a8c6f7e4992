"""The JSON report, a stored format: add keys, never rename or remove one. See report.schema.json."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from regreport.analysis import Analysis
from regreport.measures.clusters import ClusterInfluence
from regreport.verdict.checks.check import Finding
from regreport.verdict.effects import Answer
from regreport.verdict.refits import Refit
from regreport.verdict.wording.effects import ToldEffect
from regreport.version import __version__

SCHEMA_VERSION = 1


def plain(value: Any) -> Any:
    """Converts a value to JSON's own types, with null for what is undefined."""
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def report_dict(analysis: Analysis) -> dict[str, Any]:
    design, predictions, assumptions = analysis.design, analysis.predictions, analysis.assumptions
    content = {
        "schema_version": SCHEMA_VERSION,
        "regreport_version": __version__,
        "title": analysis.title,
        "verdict": {
            "status": analysis.status,
            "summary": analysis.headline,
            "consequences": analysis.consequences,
        },
        "checks": [_check(check) for check in analysis.checks],
        "plan": analysis.plan,
        "refits": [_refit(refit) for refit in analysis.refits],
        "effects": [effect_dict(told) | {"means": analysis.means[told.name]} for told in analysis.effects],
        "conclusions": analysis.conclusions,
        "model": {
            "formula": design.formula,
            "response": design.response,
            "response_kind": analysis.response_kind,
            "family": design.family.name,
            "link": design.family.link,
            "event": analysis.event,
            "n": design.n,
            "n_dropped": design.dropped.total,
            "dropped_by": design.dropped.by_cause,
            "left_out_by": design.dropped.by_choice,
            "absorbed": [factor for factor in analysis.fixed_effects if factor.name in design.absorbed],
            "unit": design.time and design.time.unit_name,
            "aliased": [alias.column.name for alias in analysis.fit.aliases],
            "aliased_with": {alias.column.name: alias.depends_on for alias in analysis.fit.aliases},
            "levels": {
                name: names
                for name, v in design.variables.items()
                if (names := getattr(v.values, "names", None))
            },
            "columns": analysis.columns,
            "weighted": analysis.weighted,
            "cov_type": analysis.covariance.kind,
            "alpha": analysis.options.alpha,
        },
        "source": {
            "name": analysis.source.name,
            "sha256": analysis.source.sha256,
            "notes": analysis.source.notes,
            "warnings": analysis.model.problem.warnings,
        },
        "fit": analysis.summary,
        "coefficients": [analysis.coefficients[j] for j in analysis.listed_order],
        "terms": analysis.terms,
        "correlations": {"names": correlated_names(analysis), **plain(analysis.correlations)},
        "collinearity": _collinearity(analysis),
        "cutoffs": {name: value for name, value in plain(analysis.cutoffs).items() if name != "rules"},
        "tests": {
            name: {"assumption": test.assumption, **plain(test.outcome), "skipped": test.skipped}
            for name, test in assumptions.tests.items()
        },
        "curvature": assumptions.curvatures,
        "residuals": {
            "skewness": assumptions.skewness,
            "excess_kurtosis": assumptions.excess_kurtosis,
            "autocorrelations": assumptions.autocorrelations,
        },
        "sensitivity": analysis.sensitivity,
        "clusters": [_clusters(analysis, found) for found in analysis.clusters],
        "comparison": analysis.comparison,
        "blocks": analysis.blocks,
        "predictions": predictions and predictions.rows,
        "mean_squared_prediction_error": predictions and predictions.mean_squared_error,
        "selection": analysis.selection,
    }
    return dict(plain(content))


def correlated_names(analysis: Analysis) -> list[str]:
    return [analysis.design.response, *(column.name for column in analysis.design.columns if column.term)]


def _check(check: Finding) -> dict[str, Any]:
    keys = ("name", "status", "summary", "rows", "terms", "advice", "command", "follows_from")
    return {key: getattr(check, key) for key in keys}


def _refit(refit: Refit) -> dict[str, Any]:
    keys = ("name", "check", "formula", "options", "command", "status", "remaining", "clears")
    effects = [
        {
            "name": effect.name,
            "p_value": effect.p_value,
            "estimates": list(map(estimate_dict, effect.answers)),
        }
        for effect in refit.effects
    ]
    return {**{key: getattr(refit, key) for key in keys}, "effects": effects}


def effect_dict(told: ToldEffect) -> dict[str, Any]:
    effect = told.effect
    return {
        "name": effect.name,
        "p_value": effect.p_value,
        "clear": effect.is_clear,
        "status": told.status,
        "summary": told.summary,
        "estimates": [
            {**estimate_dict(answer), "low": told.ranges[answer][0], "high": told.ranges[answer][1]}
            for answer in effect.answers
        ],
    }


def estimate_dict(answer: Answer) -> dict[str, Any]:
    return {
        **answer.subject,
        **{key: getattr(answer, key) for key in ("estimate", "std_error", "ci_low", "ci_high", "p_value")},
        **dict(zip(("ratio", "ratio_low", "ratio_high"), answer.ratio, strict=True)),
    }


def _clusters(analysis: Analysis, clusters: ClusterInfluence) -> dict[str, Any]:
    """Gives only each coefficient's range, since a line for each cluster would be as long as the data."""
    coefficients = []
    for j, without, error in zip(
        clusters.columns, clusters.without.T, clusters.jackknife_errors, strict=True
    ):
        worst = int(np.argmax(np.abs(without - analysis.fit.estimates[j])))  # An undefined one comes first.
        coefficients.append(
            {
                "name": analysis.design.columns[j].name,
                "jackknife_std_error": error,
                "most_influential": clusters.levels.names[worst],
                "estimate_without": without[worst],
            }
        )
    return {"by": clusters.name, "groups": len(clusters.levels.names), "coefficients": coefficients}


def _collinearity(analysis: Analysis) -> dict[str, Any]:
    collinearity, columns = analysis.collinearity, analysis.design.columns
    return {
        "mean_vif": collinearity.mean_vif,
        "eigenvalues": collinearity.scaled.eigenvalues,
        "condition_indices": collinearity.scaled.condition_indices,
        "variance_proportions": collinearity.scaled.variance_proportions[:, analysis.listed_order],
        "centred": collinearity.centred,
        "dependencies": [
            {
                "condition_index": d.condition_index,
                "coefficients": [columns[j].name for j in d.columns],
                "strong": d.strong,
            }
            for d in collinearity.dependencies
        ],
    }


def to_json(content: Mapping[str, Any]) -> bytes:
    text = json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False)
    return f"{text}\n".encode(errors="replace")
