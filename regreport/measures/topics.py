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
from regreport.measures.contrasts import Contrasts, answer, terms_of
from regreport.measures.questions import Question, inputs_in, of_a_product, of_an_input, partners
from regreport.measures.rescaled import InverseLink, answer_on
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
        """None for fitted results that no formula of ours can spell. A search may have taken some terms."""
        try:
            own = problem.own
        except RegreportError:
            return None
        if (translation := _translation(problem.design, own.design)) is None:
            return None
        in_use = {column.name for column in (*fit.design.columns, *(alias.column for alias in fit.aliases))}
        places = {column.name: j for j, column in enumerate(problem.design.columns) if column.name in in_use}
        return cls(fit, Averages(own), tuple(places), translation[:, list(places.values())])

    def answer(self, questions: Sequence[Question]) -> Contrasts:
        """On the scale of the response. What rests on an infinite coefficient has no answer."""
        fit, linear = self.fit, self._on_the_fit(answer(questions, self.averages))
        if not fit.design.family.is_generalised:
            return linear
        distribution = fit.design.outcomes.distribution
        scale = InverseLink(fit.fitted, distribution.mean, distribution.slope)
        values, own_gradients = answer_on(
            scale, questions, self.averages, self.own_coefficients(fit.estimates)
        )
        gradients = self._on_the_fit(own_gradients)
        gradients.weights[fit.is_infinite(linear.weights @ fit.r_inverse)] = np.nan
        return replace(gradients, values=values, linear=linear)

    def variance_over_rows(self, question: Question) -> float:
        """Gives the variance that an answer owes to the rows it is averaged over, at fixed coefficients."""
        averages, family = self.averages, self.fit.design.family
        coefficients, each_row = self.own_coefficients(self.fit.estimates), np.zeros(self.fit.n)
        slope = replace(question, steps=tuple(replace(step, length=0.0) for step in question.steps))
        for _, settings, weight in terms_of(slope, averages, is_linear=not family.is_generalised):
            moves = (
                coefficients[j] * (column - averages.column(j)) for j, column in averages.columns_at(settings)
            )
            linear = self.fit.fitted + averages.offset_moves(settings) + sum(moves)
            each_row += weight * family.distribution.mean(linear)
        parts = averages.shares * (each_row - averages.mean(each_row))
        sums = [np.bincount(levels.codes, parts) for levels in self.fit.design.clusters.values()]
        return float(np.nan_to_num(max(each @ each for each in (parts, *sums))))

    def heights(self, factor: str) -> Array:
        """Each level's mean linear predictor, less the commonest level's; NaN where that is not finite."""
        means, values = self.averages.means_by_level(factor), self.averages.values(factor)
        assert isinstance(values, Levels)
        differences = Contrasts((), (), means - means[values.counts.argmax()])
        weights = self._on_the_fit(differences).weights
        return np.where(
            self.fit.is_infinite(weights @ self.fit.r_inverse), np.nan, weights @ self.fit.estimates
        )

    def own_coefficients(self, estimates: Array) -> Array:
        """Those of the averages' columns, from those of the fit's."""
        by_name = dict(zip((column.name for column in self.fit.design.columns), estimates, strict=True))
        return np.asarray(self.translation @ [by_name.get(name, 0.0) for name in self.columns])

    def on_the_fit(self, weights: Array) -> Array:
        """Weights on the averages' columns as weights on the fit's; NaN where the fit cannot give that."""
        return np.asarray(self._on_the_fit(Contrasts((), (), weights[None])).weights[0])

    def _on_the_fit(self, own: Contrasts) -> Contrasts:
        return replace(own, columns=self.columns, weights=own.weights @ self.translation).on(self.fit)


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
        questions += of_an_input(each, inputs, design, averages, respondent.heights)
    for term in products:
        parts = inputs_in(term, inputs)
        topics.append(Topic(term.name, tuple(parts), columns_with(*parts), {}))
        questions += of_a_product(term, inputs, averages, respondent.heights)
    return Topics(tuple(topics), respondent.answer(questions))


def _in_focus(
    terms: list[Term], inputs: list[Input], design: Design, is_explicit: bool
) -> tuple[list[Input], list[Term]]:
    """A product is asked for by name, or is all that fixed effects leave of its variables."""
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
    """Whether it is the same in all rows of each group of some fixed effects."""
    variable = design.variables[min(each.variables, key=len)]
    x = variable.levels().codes if variable.is_factor else variable.numbers()
    return any(levels.value_in_each(x) is not None for levels in design.fixed_effects.values())


def _translation(given: Design, own: Design) -> Array | None:
    """Each column of fitted results as a combination of those of our formula; None if they are none."""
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
    """The highest of our terms that each column needs."""
    return [own.columns[np.flatnonzero(column).max(initial=0)].term for column in combinations.T]


def _by_coefficient(problem: Problem, fit: Fit) -> Topics:
    """For fitted results that no formula of ours can spell."""
    chosen = [
        j for j in focus_columns(fit.design, problem.options, strict=False) if fit.design.columns[j].term
    ]
    contrasts = Contrasts.of_coefficients(fit, chosen)
    topics = (
        Topic(question.topic, (), frozenset([contrasts.columns[j]]), {})
        for question, j in zip(contrasts.questions, chosen, strict=True)
    )
    return Topics(tuple(topics), contrasts)
