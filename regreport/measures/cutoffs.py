"""The textbook cutoffs that mark a row or a coefficient as worth a look. They are not tests."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from regreport.exceptions import OptionError, RegreportError
from regreport.formula.evaluate import Evaluator
from regreport.formula.functions import check_functions
from regreport.formula.syntax import parse_expression
from regreport.options import FileOptions
from regreport.reading.frames import frame_table
from regreport.reading.table import Source

_SMALL_SAMPLE = 100
_HUGE_SAMPLE = 10_000
USUAL_VIF = 10.0


@dataclass(frozen=True)
class Cutoffs:
    studentized_deleted: float
    bonferroni_p: float
    bonferroni_t: float
    leverage: float
    leverage_very_high: float
    dffits: float
    cooks_d: float
    cooks_d_major: float
    dfbetas: float
    covratio: float  # The distance from 1.
    vif: float
    condition_index: float
    variance_proportion: float
    rules: Mapping[str, str]

    @property
    def index_to_look(self) -> float:
        return self.condition_index / 2

    @property
    def proportion_to_look(self) -> float:
        return min(0.5, self.variance_proportion)


def _residual_cutoff(n: int) -> int:
    if n < _SMALL_SAMPLE:
        return 2
    return 3 if n < _HUGE_SAMPLE else 4


def choose_cutoffs(
    n: int, p: int, testable: int, alpha: float, rules: Mapping[str, float | str], df: float = np.inf
) -> Cutoffs:
    """Chooses the cutoffs. `testable` counts rows of leverage below 1, and `df` are a deleted residual's."""
    small = n < _SMALL_SAMPLE
    defaults = {
        "studentized_deleted": (_residual_cutoff(n), "2 below 100 rows, 3, and 4 from 10,000"),
        "bonferroni_p": (alpha, "α"),
        "leverage": (2 * p / n, "2p/n"),
        "dffits": (1 if small else 2 * np.sqrt(p / n), "1 below 100 rows, else 2√(p/n)"),
        "cooks_d": (stats.f.ppf(0.2, p, n - p), "20th percentile of F(p, n − p)"),
        "dfbetas": (1 if small else 2 / np.sqrt(n), "1 below 100 rows, else 2/√n"),
        "covratio": (3 * p / n, "1 ± 3p/n"),
        "vif": (USUAL_VIF, "10, a tolerance of 0.1"),
        "condition_index": (30, "30; half of that is worth a look"),
        "variance_proportion": (0.9, "0.9; 0.5 is worth a look"),
    }
    given = {name: _worked_out(name, rule, n, p) for name, rule in rules.items()}
    if "tolerance" in given:
        given["vif"] = 1 / given["tolerance"]
    values = {name: float(given.get(name, value)) for name, (value, _) in defaults.items()}
    level = min(values["bonferroni_p"], 1) / (2 * max(testable, 1))
    return Cutoffs(
        **values,
        bonferroni_t=float(stats.t.isf(level, df)) if n - p > 1 else np.nan,
        leverage_very_high=max(3 * p / n, values["leverage"]),
        cooks_d_major=max(min(float(stats.f.ppf(0.5, p, n - p)), 1.0), values["cooks_d"]),
        rules={
            name: _users_rule(rules.get(name)) if name in given else rule
            for name, (_, rule) in defaults.items()
        },
    )


def _users_rule(rule: float | str | None) -> str:
    return f"{rule}, set by the user" if isinstance(rule, str) else "set by the user"


def _worked_out(name: str, rule: float | str, n: int, p: int) -> float:
    if not isinstance(rule, str):
        return rule
    sizes = frame_table(pd.DataFrame({"n": [n], "p": [p]}), Source("a cutoff"), FileOptions())
    try:
        node = parse_expression(f"({rule}) + 0 * n")
        check_functions(node)
        value = float(Evaluator(sizes).numbers(node, "A cutoff")[0])
    except RegreportError:
        value = np.nan
    if not 0 < value < np.inf:
        raise OptionError(
            f"The cutoff {name}={rule} gives no positive number. Write a number, or arithmetic on n, the "
            "rows, and p, the coefficients with the intercept: 4/n, 3*p/n or 2*sqrt(p/n)."
        )
    return value
