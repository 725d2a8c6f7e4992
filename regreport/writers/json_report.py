"""The JSON report, a stored format: add keys, never rename or remove one. See report.schema.json."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from regreport.analysis import Analysis
from regreport.version import __version__

SCHEMA_VERSION = 1


def plain(value: Any) -> Any:
    """Only JSON's own types, with null for what is undefined."""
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
        "checks": [
            {key: value for key, value in plain(check).items() if key != "gist"} for check in analysis.checks
        ],
        "model": {
            "formula": design.formula,
            "response": design.response,
            "n": design.n,
            "n_dropped": design.dropped.total,
            "dropped_by": design.dropped.by_cause,
            "left_out_by": design.dropped.by_choice,
            "absorbed": analysis.absorbed,
            "unit": design.time and design.time.unit_name,
            "aliased": [alias.column.name for alias in analysis.fit.aliases],
            "aliased_with": {alias.column.name: alias.depends_on for alias in analysis.fit.aliases},
            "levels": {
                name: names
                for name, v in design.variables.items()
                if (names := getattr(v.values, "names", None))
            },
            "weighted": design.weights is not None,
            "cov_type": analysis.covariance.kind,
            "alpha": analysis.options.alpha,
        },
        "source": {
            "name": analysis.source.name,
            "sha256": analysis.source.sha256,
            "notes": analysis.source.notes,
            "warnings": analysis.source.warnings,
        },
        "fit": analysis.summary,
        "coefficients": [analysis.coefficients[j] for j in analysis.listed_order],
        "terms": analysis.terms,
        "correlations": {
            "names": [
                design.response,
                *(column.name for column in design.columns if column.term is not None),
            ],
            **plain(analysis.correlations),
        },
        "collinearity": _collinearity(analysis),
        "cutoffs": {key: value for key, value in plain(analysis.cutoffs).items() if key != "rules"},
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
        "comparison": analysis.comparison,
        "blocks": analysis.blocks,
        "predictions": predictions and predictions.rows,
        "mean_squared_prediction_error": predictions and predictions.mean_squared_error,
        "selection": analysis.selection,
    }
    return dict(plain(content))


def _collinearity(analysis: Analysis) -> dict[str, Any]:
    found, columns = analysis.collinearity, analysis.design.columns
    return {
        "mean_vif": found.mean_vif,
        "eigenvalues": found.scaled.eigenvalues,
        "condition_indices": found.scaled.condition_indices,
        "variance_proportions": found.scaled.variance_proportions[:, analysis.listed_order],
        "centred": found.centred,
        "dependencies": [
            {
                "condition_index": d.condition_index,
                "coefficients": [columns[j].name for j in d.columns],
                "strong": d.strong,
            }
            for d in found.dependencies
        ],
    }


def to_json(content: Mapping[str, Any]) -> bytes:
    return (json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False) + "\n").encode(
        errors="replace"
    )
