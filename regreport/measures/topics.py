"""The effects in focus of one model: its variables or products, each with its questions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array, sample_positions
from regreport.exceptions import RegreportError
from regreport.fitting.averages import Averages
from regreport.fitting.design import Design, Term
from regreport.fitting.fit import Fit
from regreport.fitting.inputs import Input, find_inputs
from regreport.fitting.names import focus_columns
from regreport.fitting.problem import Problem
from regreport.measures.contrasts import (
    Contrasts,
    add_up_answers,
    column_names,
    linear_answers,
    summands,
    weights_on,
)
from regreport.measures.mean_response import MeanResponse
from regreport.measures.questions import (
    Question,
    inputs_in,
    partners,
    questions_on_input,
    questions_on_product,
)
from regreport.reading.columns import Levels

_MATCHED_ROWS = 20_000


@dataclass(frozen=True)
class Topic:
    """`columns` name those that hold it, and `products` are the topics that it makes with each partner."""

    name: str
    inputs: tuple[Input, ...]
    columns: frozenset[str]
    products: dict[str, "Topic"]


@dataclass(frozen=True)
class Respondent:
    """Answers questions on the columns of one fit, also where those are of fitted results."""

    fit: Fit
    averages: Averages
    columns: tuple[str, ...]  # Those of the fit, and those that it left out as redundant.
    translation: Array  # Each of them as a combination of the averages' columns.

    @classmethod
    def of(cls, problem: Problem, fit: Fit) -> "Respondent | None":
        """Returns None for fitted results that no formula of ours can spell."""
        try:
            own = problem.own
        except RegreportError:
            return None
        if (translation := _translation(problem.design, own.design)) is None:
            return None
        in_use = {column.name for column in (*fit.design.columns, *(alias.column for alias in fit.aliases))}
        places = {column.name: j for j, column in enumerate(problem.design.columns) if column.name in in_use}
        return cls(fit, Averages(own), tuple(places), translation[:, list(places.values())])

    @property
    def mean_response(self) -> MeanResponse:
        by_name = dict(zip(column_names(self.fit), self.fit.estimates, strict=True))
        coefficients = self.translation @ [by_name.get(name, 0.0) for name in self.columns]
        return MeanResponse(self.fit.outcomes.distribution, self.fit.fitted, self.averages, coefficients)

    def answer(self, questions: Sequence[Question]) -> Contrasts:
        """Answers on the scale of the response. What rests on an infinite coefficient has no answer."""
        fit, averages = self.fit, self.averages
        from_offset, weights = linear_answers(questions, averages)
        linear = Contrasts(tuple(questions), column_names(fit), self.on_the_fit(weights), from_offset)
        if not fit.design.family.is_generalised:
            return linear
        with np.errstate(all="ignore"):  # A reciprocal can leave its range.
            values, gradients = add_up_answers(questions, averages, self.mean_response.at, is_linear=False)
        values[np.isinf(values)] = np.nan
        gradients[np.isnan(values) | fit.is_infinite(linear.weights @ fit.r_inverse)] = np.nan
        no_gain = np.zeros(len(questions))  # The values hold the offset already.
        return replace(
            linear, weights=self.on_the_fit(gradients), from_offset=no_gain, values=values, linear=linear
        )

    def variance_over_rows(self, question: Question) -> float:
        """Returns the variance that an answer owes to the rows it is averaged over, at fixed coefficients."""
        averages, family, mean_response = self.averages, self.fit.design.family, self.mean_response
        slope = replace(question, steps=tuple(replace(step, length=0.0) for step in question.steps))
        each_row = np.zeros(self.fit.n)
        for _, settings, weight in summands(slope, averages, is_linear=not family.is_generalised):
            each_row += weight * family.distribution.mean(mean_response.moved(settings)[0])
        parts = averages.shares * (each_row - averages.mean(each_row))
        sums = [np.bincount(levels.codes, parts) for levels in self.fit.design.clusters.values()]
        return float(np.nan_to_num(max(each @ each for each in (parts, *sums))))

    def heights(self, factor: str) -> Array:
        """Returns each level's mean linear predictor less the commonest's, or NaN where that is infinite."""
        fit, means, values = self.fit, self.averages.means_by_level(factor), self.averages.values(factor)
        assert isinstance(values, Levels)
        weights = self.on_the_fit(means - means[values.counts.argmax()])
        return np.where(fit.is_infinite(weights @ fit.r_inverse), np.nan, weights @ fit.estimates)

    def on_the_fit(self, weights: Array) -> Array:
        """Moves lines of weights on the averages' columns to the fit's. One that it cannot give is NaN."""
        return weights_on(self.fit, self.columns, weights @ self.translation)


@dataclass(frozen=True)
class Topics:
    each: tuple[Topic, ...]
    contrasts: Contrasts


def find_topics(problem: Problem, fit: Fit, respondent: Respondent | None) -> Topics:
    if respondent is None:
        return _by_coefficient(problem, fit)
    averages, in_use = respondent.averages, respondent.columns
    own_terms = dict(zip(in_use, _terms_behind(respondent.translation, averages.design), strict=True))
    design = averages.design.take_terms(filter(None, own_terms.values()))
    inputs = find_inputs(design, averages.nodes, averages.squares, averages.recipe.offsets)
    given = problem.design.take_columns(
        j for j, c in enumerate(problem.design.columns) if c.name in own_terms
    )
    focus = {own_terms[in_use[j]] for j in focus_columns(given, problem.options, strict=False)}
    terms = [term for term in design.terms if term.name in focus]

    def columns_with(*chosen: Input) -> frozenset[str]:
        holding = {t.name for t in design.terms if all(t.variables & each.variables for each in chosen)}
        return frozenset(name for name in in_use if own_terms[name] in holding)

    topics: list[Topic] = []
    questions: list[Question] = []
    single, products = _in_focus(terms, inputs, design, is_explicit=bool(problem.options.focus))
    for each in single:
        shared = {
            other.name: Topic(other.name, (each, other), columns_with(each, other), {})
            for other in partners(each, inputs, design)
        }
        topics.append(Topic(each.name, (each,), columns_with(each), shared))
        questions += questions_on_input(each, inputs, design, averages, respondent.heights)
    for term in products:
        parts = inputs_in(term, inputs)
        topics.append(Topic(term.name, tuple(parts), columns_with(*parts), {}))
        questions += questions_on_product(term, inputs, averages, respondent.heights)
    return Topics(tuple(topics), respondent.answer(questions))


def _in_focus(
    terms: list[Term], inputs: list[Input], design: Design, is_explicit: bool
) -> tuple[list[Input], list[Term]]:
    """Returns the inputs in focus, and the products that were named or are all that fixed effects leave."""
    with_own_term = {
        each for term in design.terms if len(parts := inputs_in(term, inputs)) == 1 for each in parts
    }
    wanted: set[Input] = set()
    products = []
    for term in terms:
        parts = inputs_in(term, inputs)
        fixed = [each for each in parts if len(parts) > 1 and _is_fixed(each, design)]
        if len(parts) > 1 and (is_explicit or fixed == parts):
            products.append(term)
        else:
            wanted.update(each for each in parts if each in with_own_term or each not in fixed)
    return [each for each in inputs if each in wanted], products


def _is_fixed(each: Input, design: Design) -> bool:
    """Tells whether an input is the same in all rows of each group of some fixed effects."""
    variable = design.variables[min(each.variables, key=len)]
    x = variable.levels().codes if variable.is_factor else variable.numbers()
    return any(levels.value_in_each(x) is not None for levels in design.fixed_effects.values())


def _translation(given: Design, own: Design) -> Array | None:
    """Spells each column of fitted results as a combination of our formula's, or returns None."""
    if given is own or [c.name for c in given.columns] == [c.name for c in own.columns]:
        return np.eye(len(own.columns))
    if not np.array_equal(given.rows, own.rows):
        return None
    rows = sample_positions(given.n, _MATCHED_ROWS)
    theirs, ours = given.matrix.values(rows), own.matrix.values(rows)
    sizes = np.maximum(np.linalg.norm(ours, axis=0), 1e-300)
    their_sizes = np.maximum(np.linalg.norm(theirs, axis=0), 1e-300)
    ours, theirs = ours / sizes, theirs / their_sizes
    combinations = np.linalg.lstsq(ours, theirs, rcond=None)[0]
    for j, i in enumerate((ours.T @ theirs).argmax(axis=0)):
        if np.allclose(ours[:, i], theirs[:, j], rtol=0, atol=1e-12):  # Plainly, even beside a redundant one.
            combinations[:, j] = np.arange(len(sizes)) == i
    combinations[np.abs(combinations) < 1e-9] = 0
    if not np.allclose(ours @ combinations, theirs, rtol=0, atol=1e-7):
        return None
    return np.asarray(combinations * their_sizes / sizes[:, None])


def _terms_behind(combinations: Array, own: Design) -> list[str | None]:
    """Returns the highest of our terms that each column needs."""
    return [own.columns[np.flatnonzero(column).max(initial=0)].term for column in combinations.T]


def _by_coefficient(problem: Problem, fit: Fit) -> Topics:
    """Makes each coefficient a topic, for fitted results that no formula of ours can spell."""
    chosen = [
        j for j in focus_columns(fit.design, problem.options, strict=False) if fit.design.columns[j].term
    ]
    contrasts = Contrasts.of_coefficients(fit, chosen)
    topics = (
        Topic(question.topic, (), frozenset([contrasts.columns[j]]), {})
        for question, j in zip(contrasts.questions, chosen, strict=True)
    )
    return Topics(tuple(topics), contrasts)
