"""The checks, a file each: its thresholds, its evidence, its grade, its sentences and its record."""

import importlib
from typing import Any

from regreport.verdict.checks.check import Check

# Among equally grave findings, the earlier leads: what the data is, then what biases the effects, then what
# distorts their errors.
_ORDER = (
    "selection",
    "separation",
    "data",
    "response",
    "independence",
    "influence",
    "outliers",
    "linearity",
    "dispersion",
    "collinearity",
    "constant_variance",
    "normality",
)
CHECKS: tuple[Check[Any], ...] = tuple(importlib.import_module(f"{__name__}.{name}").CHECK for name in _ORDER)
BY_NAME = {check.name: check for check in CHECKS}
RANKS = {check.name: rank for rank, check in enumerate(CHECKS)}
TITLES = {check.name: check.title for check in CHECKS}
ASSUMPTIONS = ("independence", "linearity", "dispersion", "constant_variance", "normality")
ROW_CHECKS = ("influence", "outliers")
