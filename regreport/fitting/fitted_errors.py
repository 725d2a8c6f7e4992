"""Reads from fitted results their kind of covariance, and their clusters."""

from typing import Any

import numpy as np
import pandas as pd

from regreport.exceptions import ModelError
from regreport.fitting.covariance import HC_KINDS
from regreport.fitting.design import ErrorSpec
from regreport.reading.columns import Levels
from regreport.reading.table import cell_text


def fitted_error_spec(results: Any) -> ErrorSpec:
    """Returns all that it takes to compute the same covariance again, also for other rows or terms."""
    kind = str(results.cov_type).lower()
    use_t = bool(results.use_t)
    if kind == "nonrobust" or kind.upper() in HC_KINDS:
        return ErrorSpec("classical" if kind == "nonrobust" else kind.upper(), use_t)
    if not kind.startswith(("hac", "cluster", "fixed")) or "adjust_df" not in results.cov_kwds:
        raise ModelError(f"The covariance {results.cov_type!r} cannot be computed again. Give cov_type.")
    given = {key: value for key, value in results.cov_kwds.items() if value is not None}
    keywords = {
        key: given[key] for key in ("maxlags", "weights_func", "use_correction", "scale") if key in given
    }
    keywords["df_correction"] = given["adjust_df"]
    by_row = {
        key: np.asarray(given[key]) for key in ("groups", "time") if key in given and kind.startswith("hac")
    }
    return ErrorSpec("HAC" if kind == "hac" else kind, use_t, keywords, by_row)


def fitted_clusters(results: Any) -> dict[str, Levels]:
    if not results.cov_type.lower().startswith("cluster"):
        return {}
    groups = pd.DataFrame(results.cov_kwds["groups"])
    found = {}
    for position, (name, column) in enumerate(groups.items()):
        codes, names = pd.factorize(column, sort=True)
        if not isinstance(name, str):
            name = "the second groups" if position else "the fitted groups"
        found[name] = Levels(codes, tuple(map(cell_text, names)))
    return found
