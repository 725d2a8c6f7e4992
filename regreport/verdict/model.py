"""A model under judgement: the user's, the same without some rows, or one that the plan tries."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regreport.arrays import Array, largest
from regreport.fitting.covariance import Covariance, covariance
from regreport.fitting.design import Design, ErrorSpec
from regreport.fitting.fit import Fit, fit_design, refit_without
from regreport.fitting.names import focus_columns
from regreport.fitting.problem import Problem
from regreport.measures.clusters import ClusterInfluence, cluster_influence
from regreport.measures.collinearity import variance_inflation
from regreport.measures.robust import RobustFit, robust_fit
from regreport.reading.columns import Levels
from regreport.selection.search import Selection
from regreport.verdict.change import Change, Estimates, gravest_change
from regreport.verdict.survey.groups import FEWEST_EVEN_GROUPS, Grouping, survey_groups
from regreport.verdict.survey.leverage import unchecked_rows
from regreport.verdict.survey.response import Response, survey_response

_MOST_WATCHED = 30


@dataclass(frozen=True)
class Model:
    """It works out what several checks need, once and when first asked."""

    problem: Problem
    fit: Fit
    selection: Selection | None = None  # The search that chose its terms.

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

    @property
    def has_classical_errors(self) -> bool:
        return self.design.errors.kind == "classical" or "scale" in self.design.errors.keywords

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
    def studentized(self) -> Array:
        """NaN at a leverage of 1."""
        return np.asarray(self.fit.weighted_residuals / (self.fit.sigma * np.sqrt(self.fit.slack)))

    @cached_property
    def unchecked(self) -> Array:
        return unchecked_rows(self.fit)

    @cached_property
    def response(self) -> Response:
        return survey_response(self.fit)

    @cached_property
    def groupings(self) -> tuple[Grouping, ...]:
        """Those that the errors in use take no account of, the likeliest first."""
        return () if self.fit.perfect else tuple(survey_groups(self))

    @cached_property
    def groups(self) -> tuple[Levels, ...]:
        """Those whose rows share their errors, whether the user declared them or not."""
        groups = (*self.design.clusters.values(), *(grouping.levels for grouping in self.groupings[:1]))
        units = None if self.design.time is None else self.design.time.units
        if not groups and units is not None and len(units.names) >= FEWEST_EVEN_GROUPS:
            return (units,)
        return groups

    @cached_property
    def clusters(self) -> tuple[ClusterInfluence, ...]:
        return tuple(
            cluster_influence(self.fit, name, levels, self.watched)
            for name, levels in self.design.clusters.items()
        )

    @cached_property
    def focus(self) -> list[int]:
        return focus_columns(self.design, self.problem.options, strict=False)

    @cached_property
    def watched(self) -> list[int]:
        """The focus, or its strongest part, for work that grows with rows times coefficients."""
        strongest = largest(np.nan_to_num(np.abs(self.cov.t[self.focus])), _MOST_WATCHED)
        return sorted(self.focus[k] for k in strongest)

    @property
    def estimates(self) -> Estimates:
        return self.estimates_in(self.cov)

    def estimates_in(self, cov: Covariance) -> Estimates:
        """This model's focus as another fit of the same columns has it."""
        places = {column.name: j for j, column in enumerate(cov.fit.design.columns)}
        at = [places.get(self.design.columns[j].name, -1) for j in self.focus]
        return Estimates(np.r_[cov.fit.estimates, np.nan][at], np.r_[cov.std_errors, np.nan][at], cov.df)

    def with_errors(self, kind: str, clusters: dict[str, Levels] | None = None) -> Covariance:
        spec = ErrorSpec(kind, self.design.errors.use_t)
        if not clusters:
            return covariance(self.fit, spec)
        return covariance(replace(self.fit, design=replace(self.design, errors=spec, clusters=clusters)))

    def change_in(self, cov: Covariance) -> Change:
        return gravest_change(self.estimates, self.estimates_in(cov), self.alpha)

    def without(self, positions: Array) -> "Model | None":
        """None where too little remains."""
        fit = refit_without(self.fit, positions)
        if fit is None or not np.ptp(fit.design.y):
            return None
        if any(np.count_nonzero(levels.counts) < 2 for levels in fit.design.clusters.values()):
            return None
        return Model(self.problem, fit)
