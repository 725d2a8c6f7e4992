"""The model, or a variant of it that is tried to see which findings it clears."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from regreport.arrays import Array
from regreport.fitting.design import Design
from regreport.fitting.fit import Fit, fit_design
from regreport.verdict.check import Status


@dataclass(frozen=True)
class Trial:
    """With `rho`, `fit` is that of the design after first-order autocorrelation was taken out."""

    design: Design
    fit: Fit
    rho: float = 0.0

    @classmethod
    def of(cls, fit: Fit) -> "Trial":
        return cls(fit.design, fit)

    @classmethod
    def fitting(cls, design: Design, rho: float = 0.0) -> "Trial":
        if not rho:
            return cls.of(fit_design(design))
        columns = tuple(replace(column, term=column.term or column.name) for column in design.columns)
        named = {**{column.name: frozenset[str]() for column in columns}, **design.term_variables}
        y, matrix = (_whiten(design, rho, values) for values in (design.y, design.matrix))
        return cls(
            design,
            fit_design(
                replace(design, y=y, matrix=matrix, columns=columns, weights=None, term_variables=named)
            ),
            rho,
        )

    def whiten(self, values: Array) -> Array:
        return _whiten(self.design, self.rho, values)

    @cached_property
    def fitted(self) -> Array:
        return self.design.matrix @ self.fit.estimates if self.rho else self.fit.fitted

    @cached_property
    def studentized(self) -> Array:
        """NaN at a leverage of 1."""
        return np.asarray(self.fit.errors / (self.fit.sigma * np.sqrt(self.fit.slack)))

    def deviance(self, rows: Array | slice = slice(None), log_slope: Array | None = None) -> float:
        """−2 log likelihood of some rows, up to a constant. `log_slope` is that of a transformed response."""
        errors, weights = self.fit.errors[rows], self.design.weights
        jacobian = 0.0 if weights is None else np.log(weights[rows]).sum()
        jacobian += 0.0 if log_slope is None else 2 * log_slope[rows].sum()
        return float(len(errors) * np.log(max(float(errors @ errors), 1e-300) / len(errors)) - jacobian)


def _whiten(design: Design, rho: float, values: Array) -> Array:
    values = design.weigh(values)
    if not rho:
        return values
    order, whitened = design.time_order, values * np.sqrt(1 - rho**2)
    whitened[order[1:]] = values[order[1:]] - rho * values[order[:-1]]
    return np.asarray(whitened)


@dataclass(frozen=True)
class Evidence:
    """The strongest sign of one kind of fault. `p` is corrected for all of that kind that was tried."""

    status: Status
    p: float = 1.0
    effect: float = 0.0
    key: str = ""
    uncorrected: Mapping[str, float] = field(default_factory=dict)
    detail: Any = None

    @property
    def raised(self) -> bool:
        return self.status in ("warn", "fail")


@dataclass(frozen=True)
class Remedy:
    """A change of model that was tried. `causes` are the checks that it may answer, likeliest first."""

    causes: tuple[str, ...]
    trial: Trial
    cost: float  # The parameters that it spends.
    step: str  # Completes "It clears once ...".
    advice: str | None = None
    formula: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    reapply: Callable[[Design], Design] | None = None
    log_slope: Array | None = None
    reshapes: frozenset[str] = frozenset()  # The data's columns that it adds terms in.

    @cached_property
    def bic(self) -> float:
        return float(self.trial.deviance(log_slope=self.log_slope) + self.cost * np.log(self.trial.fit.n))


def standardise(x: Array) -> Array:
    centred = x - x.mean()
    return np.asarray(centred / (np.sqrt(centred @ centred / len(x)) or 1))
