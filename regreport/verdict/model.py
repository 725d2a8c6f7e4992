"""A model under judgement: the user's, the same without some rows, or a refit."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from regreport.arrays import Array, largest
from regreport.exceptions import RegreportError
from regreport.fitting.covariance import Covariance, covariance
from regreport.fitting.design import Design, ErrorSpec
from regreport.fitting.fit import Fit
from regreport.fitting.fitted_frame import names_in_code
from regreport.fitting.fitters import fit_design
from regreport.fitting.groupings import complete_columns
from regreport.fitting.names import focus_columns
from regreport.fitting.problem import Problem
from regreport.formula.syntax import quote_name
from regreport.measures.clusters import ClusterInfluence, cluster_influence
from regreport.measures.collinearity import variance_inflation
from regreport.measures.contrasts import Contrasts
from regreport.measures.joint_tests import margins_of, p_of_columns, p_of_contrasts
from regreport.measures.robust import RobustFit, robust_fit
from regreport.measures.topics import Respondent, Topic, Topics, find_topics
from regreport.reading.columns import Levels, Values
from regreport.selection.search import Selection
from regreport.verdict.change import Estimates

T = TypeVar("T")
_MOST_WATCHED = 30


@dataclass(frozen=True)
class Model:
    """A model is a fit with its errors and its effects, each worked out when it is first asked for."""

    problem: Problem
    fit: Fit
    selection: Selection | None = None  # The search that chose its terms.
    known: dict[object, Any] = field(default_factory=dict, init=False, repr=False)  # The memory of `once`.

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

    @property
    def has_hac_errors(self) -> bool:
        return self.cov.kind.lower().startswith("hac")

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
        """Returns the internally studentized residuals, which are NaN at a leverage of 1."""
        return np.asarray(self.fit.deviance_residuals / (self.fit.spread * np.sqrt(self.fit.slack)))

    @cached_property
    def weights_ratio(self) -> float:
        """Returns how many times too small the errors are if weights, taken for cases, are a survey's."""
        weights = self.design.outcomes.given_weights
        if weights is None or not self.design.family.fixes_scale or not self.has_classical_errors:
            return 1.0
        return float(np.sqrt(weights @ weights / weights.sum()))

    @cached_property
    def unused(self) -> dict[str, Values]:
        """Returns the data's other columns, in the rows of the fit."""
        design, table = self.design, self.problem.table
        used = {*design.predictors, *design.absorbed, design.response, self.problem.options.weights}
        used.update(map(quote_name, names_in_code(" ".join([design.response, *design.offset_terms]))))
        names = [name for name in table.names if quote_name(name) not in used]
        return dict(complete_columns(table, table.rows.searchsorted(design.rows), names)) if names else {}

    @cached_property
    def focus(self) -> list[int]:
        return focus_columns(self.design, self.problem.options, strict=False)

    @cached_property
    def respondent(self) -> Respondent | None:
        return Respondent.of(self.problem, self.fit)

    @cached_property
    def topics(self) -> Topics:
        return find_topics(self.problem, self.fit, self.respondent)

    @cached_property
    def contrasts(self) -> Contrasts:
        """Returns what the checks weigh a fault by: the effects in focus, or else the coefficients."""
        estimable = np.flatnonzero(self.topics.contrasts.is_estimable)
        if not len(estimable):
            return Contrasts.of_coefficients(self.fit, self.focus)
        return self.topics.contrasts.take(estimable)

    @cached_property
    def directions(self) -> Array:
        """Returns the contrasts as combinations of the columns of the fit's q."""
        return np.asarray(self.contrasts.weights @ self.fit.r_inverse)

    @cached_property
    def estimates(self) -> Estimates:
        return self.estimates_in(self.cov)

    @cached_property
    def watched(self) -> list[int]:
        """Returns the places of the strongest contrasts, to which work on every row is limited."""
        return sorted(largest(np.nan_to_num(np.abs(self.estimates.t)), _MOST_WATCHED).tolist())

    @cached_property
    def clusters(self) -> tuple[ClusterInfluence, ...]:
        if not self.design.clusters:
            return ()
        strongest = np.take(self.focus, largest(np.nan_to_num(np.abs(self.cov.t[self.focus])), _MOST_WATCHED))
        needed = np.flatnonzero(self.contrasts.on_link.weights[self.watched].any(axis=0))
        columns = np.union1d(strongest, needed).tolist()
        return tuple(cluster_influence(self.fit, *named, columns) for named in self.design.clusters.items())

    def moves_without(self, clusters: ClusterInfluence) -> Array:
        """Returns each watched contrast's move without each cluster, and NaN where that decides it."""
        columns = list(clusters.columns)
        linear = self.contrasts.on_link.weights[self.watched]
        spread = np.linalg.norm(self.directions[self.watched], axis=1)
        spread_on_link = np.linalg.norm(linear @ self.fit.r_inverse, axis=1)
        weights = linear[:, columns].T * (spread / np.maximum(spread_on_link, 1e-300))  # In effects' units.
        moves = clusters.without - self.fit.estimates[columns]
        return np.where(np.isnan(moves) @ (weights != 0), np.nan, np.nan_to_num(moves) @ weights)

    def jackknife_errors(self, clusters: ClusterInfluence) -> Array:
        moves = self.moves_without(clusters)
        return np.asarray(np.sqrt((len(moves) - 1) * np.mean(moves**2, axis=0)))

    def joint_p(self, topic: Topic, cov: Covariance | None = None) -> float:
        """Returns the p that the prediction does not depend on this variable, or on this product."""
        cov, questions = cov or self.cov, self.contrasts.questions
        if self.respondent is None:
            return p_of_columns(cov, topic.columns)
        averages = self.respondent.averages
        asked = [
            k
            for k, each in enumerate(questions)
            if each.topic == topic.name and len(each.steps) == len(topic.inputs)
        ]
        steps = questions[asked[0]].steps if asked else ()
        # A jump, and an effect that an offset shares in, can be zero where their coefficients are not.
        if any(step.cut_off or averages.is_in_an_offset(step.input.expression) for step in steps):
            return p_of_contrasts(cov, self.contrasts.on_link.take(np.array(asked)))
        return p_of_columns(cov, topic.columns, margins_of(topic.inputs, averages))

    def estimates_in(self, cov: Covariance) -> Estimates:
        """Returns the effects under other errors, or under other coefficients for the same columns."""
        return estimates_of(self.contrasts, cov)

    def answers_to(self, contrasts: Contrasts, cov: Covariance | None = None) -> Estimates:
        """Estimates the effects that another model defines, as averages over this one's rows."""
        if self.respondent is None or not contrasts.questions[0].steps:
            return estimates_of(contrasts.on(self.fit), cov or self.cov)
        return estimates_of(self.respondent.answer(contrasts.questions), cov or self.cov)

    def with_errors(self, kind: str, clusters: dict[str, Levels] | None = None) -> Covariance:
        spec = ErrorSpec(kind, self.design.errors.use_t)
        if not clusters:
            return covariance(self.fit, spec)
        return covariance(replace(self.fit, design=replace(self.design, errors=spec, clusters=clusters)))

    def without(self, positions: Array) -> "Model | None":
        """Returns the model without these rows, or None where too little remains."""
        terms = (column.term for column in (*self.design.columns, *(a.column for a in self.fit.aliases)))
        if len(positions) >= self.fit.n:
            return None
        try:
            problem = self.problem.without(self.design.rows[positions])
            fit = fit_design(problem.design.take_terms(filter(None, terms)))
        except RegreportError:
            return None
        is_one_cluster = any(np.count_nonzero(levels.counts) < 2 for levels in fit.design.clusters.values())
        return None if is_one_cluster or not np.ptp(fit.design.outcomes.values) else Model(problem, fit)

    def varied(self, response: str = "", adding: str = "", **options: Any) -> "Model | None":
        """Refits the same rows with another response, one more term or other options, unless refused."""
        try:
            own = self.problem.own
            design = self.design if own is self.problem else own.design
            terms = filter(None, (*(term.name for term in design.terms), adding))
            formula = design.spelt(response or design.response, terms, design.intercept)
            problem = own.varied(formula, {"select": None, "keep": None, **options})
            if problem.design.n > self.fit.n:
                same = np.flatnonzero(np.isin(problem.design.rows, self.design.rows))
                problem = replace(problem, design=problem.design.take_rows(same))
            return Model.of(problem) if problem.design.n == self.fit.n else None
        except RegreportError:
            return None


def once(measure: Callable[[Model], T]) -> Callable[[Model], T]:
    """Makes a function of a model remember its answer, since several checks and remedies ask for the same."""

    @functools.wraps(measure)
    def remembered(model: Model) -> T:
        if remembered not in model.known:
            model.known[remembered] = measure(model)
        answer: T = model.known[remembered]
        return answer

    return remembered


def estimates_of(contrasts: Contrasts, cov: Covariance) -> Estimates:
    weights = np.nan_to_num(contrasts.weights)
    errors = cov.std_errors_along(weights @ cov.fit.r_inverse)
    estimates = Estimates(
        contrasts.questions, weights @ cov.fit.estimates + contrasts.from_offset, errors, cov.df
    )
    if contrasts.values is not None:  # The delta method knows only the normal law.
        estimates = replace(estimates, values=contrasts.values, df=np.inf)
        linear, is_one_test = estimates_of(contrasts.on_link, cov), _is_one_test(contrasts, cov.fit)
        factors = np.where(is_one_test, linear.t / np.where(estimates.t, estimates.t, np.nan), 1)
        estimates = replace(estimates, t_factors=factors, on_link=linear.values)
    return estimates.without(~contrasts.is_estimable)


def _is_one_test(contrasts: Contrasts, fit: Fit) -> Array:
    """Marks the effects that are zero just where they are so on the link's scale: straight ones."""
    columns, same = fit.design.columns, []
    for question, weights in zip(contrasts.questions, contrasts.on_link.weights, strict=True):
        used = np.flatnonzero(np.abs(weights) > 1e-9 * np.abs(weights).max())
        is_factor = question.steps[0].level is not None and len({columns[j].term for j in used}) == 1
        same.append(len(question.steps) == 1 and (is_factor or len(used) == 1))
    return np.array(same, dtype=bool)
