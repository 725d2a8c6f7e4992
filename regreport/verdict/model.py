"""A model under judgement: the user's, the same without some rows, or one that the plan tries."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regreport.arrays import ALL, Array, Rows, all_but, largest, sample_positions, sums_of_squares
from regreport.fitting.covariance import Covariance, covariance
from regreport.fitting.design import Design, ErrorSpec
from regreport.fitting.fit import Fit, fit_design, refit_without
from regreport.fitting.names import focus_columns
from regreport.fitting.problem import Problem
from regreport.measures.assumptions.normality import shape
from regreport.measures.collinearity import variance_inflation
from regreport.measures.robust import RobustFit, robust_fit
from regreport.reading.columns import Levels
from regreport.verdict.change import Change, Estimates, gravest_change

_MOST_WATCHED = 30
_SCREENED_ROWS = 100_000


@dataclass(frozen=True)
class Model:
    """`groups` are those whose rows share their errors, whether the user declared them or not."""

    problem: Problem
    fit: Fit
    groups: tuple[Levels, ...] = ()

    @classmethod
    def of(cls, problem: Problem) -> "Model":
        return cls(problem, fit_design(problem.design))

    @property
    def design(self) -> Design:
        return self.fit.design

    @property
    def alpha(self) -> float:
        return self.problem.options.alpha

    @property
    def predicting(self) -> bool:
        return self.problem.options.predict is not None

    @cached_property
    def cov(self) -> Covariance:
        return covariance(self.fit)

    @cached_property
    def robust(self) -> RobustFit | None:
        return robust_fit(self.fit)

    @cached_property
    def vif(self) -> Array:
        return variance_inflation(self.fit)

    @cached_property
    def focus(self) -> list[int]:
        return focus_columns(self.design, self.problem.options, strict=False)

    @cached_property
    def watched(self) -> list[int]:
        """The focus, or its strongest part, for work that grows with rows times coefficients."""
        strongest = largest(np.nan_to_num(np.abs(self.cov.t[self.focus])), _MOST_WATCHED)
        return sorted(self.focus[k] for k in strongest)

    @cached_property
    def screened(self) -> Rows:
        """The rows that choose what is worth testing on all: in large data, a sample and the most remote."""
        if self.fit.n <= 2 * _SCREENED_ROWS:
            return ALL
        chosen = np.zeros(self.fit.n, dtype=bool)
        chosen[sample_positions(self.fit.n, _SCREENED_ROWS)] = True
        # Not the whole leverage: with absorbed effects, that is highest in the smallest groups.
        chosen[largest(sums_of_squares(self.fit.q, axis=1), _SCREENED_ROWS // 20)] = True
        return np.flatnonzero(chosen)

    def on_screened_rows(self) -> "Model | None":
        """None where those are all rows, or cannot stand in for them."""
        if isinstance(self.screened, slice) or self.design.absorbed:
            return None
        sample = self.without(all_but(self.fit.n, self.screened))
        return None if sample is None or sample.fit.perfect else sample

    @cached_property
    def studentized(self) -> Array:
        """NaN at a leverage of 1."""
        return np.asarray(self.fit.weighted_residuals / (self.fit.sigma * np.sqrt(self.fit.slack)))

    @property
    def estimates(self) -> Estimates:
        return self.estimates_in(self.cov)

    def estimates_in(self, cov: Covariance) -> Estimates:
        """This model's focus as another fit of the same columns has it."""
        places = {column.name: j for j, column in enumerate(cov.fit.design.columns)}
        at = [places.get(self.design.columns[j].name, -1) for j in self.focus]
        return Estimates(np.r_[cov.fit.estimates, np.nan][at], np.r_[cov.std_errors, np.nan][at], cov.df)

    def with_errors(self, kind: str, clusters: dict[str, Levels] | None = None) -> Covariance:
        design = replace(
            self.design, errors=ErrorSpec(kind, self.design.errors.use_t), clusters=clusters or {}
        )
        return covariance(replace(self.fit, design=design) if clusters else self.fit, design.errors)

    def sharing(self, groups: tuple[Levels, ...]) -> "Model":
        """The same model, with what it has computed so far."""
        model = copy.copy(self)
        object.__setattr__(model, "groups", groups)
        return model

    def change_in(self, other: "Model") -> Change:
        return gravest_change(self.estimates, self.estimates_in(other.cov), self.alpha)

    def without(self, positions: Array) -> "Model | None":
        """None where too little remains."""
        fit = refit_without(self.fit, positions)
        if fit is None or not np.ptp(fit.design.y):
            return None
        kept = all_but(self.fit.n, positions)
        model = Model(self.problem, fit, tuple(levels.take(kept) for levels in self.groups))
        return model if all(np.count_nonzero(c.counts) > 1 for c in fit.design.clusters.values()) else None


def standardise(x: Array) -> Array:
    centred = x - x.mean()
    centred *= 1 / (np.sqrt(centred @ centred / len(x)) or 1)
    return np.asarray(centred)


def skewness(x: Array) -> float:
    return shape(x)[0]
