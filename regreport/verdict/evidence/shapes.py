"""The curves and interactions that a model might lack."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from regreport.arrays import ALL, Array, has_three_values, largest, row_blocks, sample_positions
from regreport.fitting.design import MANY_LEVELS, Design, Term, Variable
from regreport.formula.bases import ns
from regreport.measures.assumptions.linearity import new_directions
from regreport.verdict.model import Model
from regreport.verdict.moments import CLEARLY_SKEWED, skewness, standardise

# How the error rate is divided among the kinds of shape that apply, and within one variable's curves.
_BUDGETS = {"curves": 0.55, "products": 0.35, "fitted": 0.1, "intercept": 0.3}
_NEXT_POWER = 0.55
_HIGHEST_POWER = 6
_RANGE_FOR_LOG = 5  # Largest over smallest. In a narrower range, a log is as good as a square.
_RANGE_FROM_ZERO = 20
_SPLINE_DF = 5
_ROWS_PER_KNOT = 10
_WIDEST_PRODUCT = 60
_MANY_CASES, _ROWS_PER_COEFFICIENT_IN_A_TABLE = 5, 1.5
# Beyond so many rows × candidates, or so many candidates, only a few promising ones are tested in full.
_SCREEN_CELLS = 60_000
_MOST_CURVES, _MOST_PRODUCTS = 25, 100
_PROMISING = 6
_PROMISING_CURVE, _PROMISING_PRODUCT = 0.1, 0.01  # Corrected p-values of the quick scores.


@dataclass(frozen=True)
class Shape:
    """`form` is power, log, spline, product, fitted or intercept. `budget` is its part of the error rate."""

    form: str
    about: tuple[str, ...]
    budget: float
    columns: Callable[[Design], Array]
    degrees: tuple[int, ...] = ()


def candidate_shapes(model: Model) -> Iterator[Shape]:
    design = model.design
    through_zero = not model.fit.has_constant
    curved = _curve_variables(design)
    pairs = _missing_pairs(design)
    applies = {
        "curves": bool(curved),
        "products": bool(pairs),
        "fitted": len(design.terms) > 1 and len(design.predictors) > 1,
        "intercept": through_zero,
    }
    total = sum(_BUDGETS[kind] for kind in applies if applies[kind])
    budgets = {kind: _BUDGETS[kind] / total for kind in applies if applies[kind]}
    for variable in _promising_variables(model, curved):
        yield from _curves(model, variable, budgets["curves"] / len(curved))
    for a, b in _promising_pairs(model, pairs):
        columns = partial(_product, a.name, b.name, through_zero)
        yield Shape("product", (a.name, b.name), budgets["products"] / len(pairs), columns)
    if "fitted" in budgets:
        yield Shape("fitted", (), budgets["fitted"], partial(_square_of, model.fit.fitted))
    if "intercept" in budgets:
        yield Shape("intercept", (), budgets["intercept"], _constant)


def _curve_variables(design: Design) -> list[Variable]:
    """Picks each source's plainest variable, so that x and I(x^2) are asked for a cube only once."""
    chosen: dict[frozenset[str], Variable] = {}
    for variable in design.variables.values():
        source = design.predictors.get(min(variable.sources, default=""))
        if variable.is_factor or variable.name in design.stored_squares:
            continue
        is_taken = len(variable.sources) == 1 and variable.sources in chosen
        if source is not None and (is_taken or not variable.is_vector):
            variable = source
        if variable.is_vector and any(has_three_values(variable.numbers(r)) for r in (slice(100), ALL)):
            chosen[variable.sources] = variable
    return list(chosen.values())


def _values(design: Design, name: str) -> Array:
    variable = design.variables[name] if name in design.variables else design.predictors[name]
    return variable.numbers()


def _powers(name: str, design: Design, degrees: tuple[int, ...], through_zero: bool) -> Array:
    x = _values(design, name)
    # Centring keeps the digits, and spans the same curves wherever the lower powers are in the model.
    z = x / np.abs(x).max() if through_zero else standardise(x)
    return np.array([math.prod([z] * degree) for degree in degrees]).T


def log_offset(x: Array) -> float:
    """Gives what a dose of zero needs added for its log: the smallest other dose, to three digits."""
    return 0.0 if x.min() > 0 else float(f"{x[x > 0].min(initial=np.inf):.3g}")


def spans_a_log(x: Array) -> bool:
    if x.min() > 0:
        return bool(x.max() > _RANGE_FOR_LOG * x.min())
    return bool(x.min() == 0 and x.max() > _RANGE_FROM_ZERO * log_offset(x) and skewness(x) >= CLEARLY_SKEWED)


def _log(name: str, design: Design) -> Array:
    x = _values(design, name)
    return np.asarray(np.log(x + log_offset(x))[:, None])


def _spline(name: str, design: Design) -> Array:
    return ns(_values(design, name), {}, _SPLINE_DF)


def _square_of(fitted: Array, _: Design) -> Array:
    return standardise(fitted)[:, None] ** 2


def _constant(design: Design) -> Array:
    return np.ones((design.n, 1))


def is_plain(design: Design, name: str) -> bool:
    """Tells whether a variable is a term of its own, and no other term is made from its columns."""
    sources = design.sources.get(name, frozenset())
    kin = [term.name for term in design.terms if design.sources_of(term) & sources]
    return kin == [name] and name not in (*design.stored_squares, *design.stored_squares.values())


def _curves(model: Model, variable: Variable, budget: float) -> Iterator[Shape]:
    design, name = model.design, variable.name
    x = _values(design, name)
    powers = partial(_powers, name, through_zero=not model.fit.has_constant)

    def lacks(degree: int) -> bool:
        return bool(new_directions(model.fit, design.weigh(powers(design, degrees=(degree,)))).size)

    lowest = 2 if is_plain(design, name) else next(filter(lacks, range(1, _HIGHEST_POWER + 1)), None)
    if lowest is None:
        return
    yield Shape("power", (name,), budget * _NEXT_POWER, partial(powers, degrees=(lowest,)), (lowest,))
    budget *= (1 - _NEXT_POWER) / 3
    both = (lowest, lowest + 1)
    yield Shape("power", (name,), budget, partial(powers, degrees=both), both)
    if name in design.predictors and spans_a_log(x):
        yield Shape("log", (name,), budget, partial(_log, name))
    if takes_spline(x, _SPLINE_DF):
        yield Shape("spline", (name,), budget, partial(_spline, name))


def takes_spline(x: Array, df: int) -> bool:
    sample = x[sample_positions(len(x), 5_000)]
    knots = np.quantile(sample, np.linspace(0, 1, 2 * df + 1))
    return len(x) >= _ROWS_PER_KNOT * df and bool(np.diff(knots).all())


def _scores(model: Model) -> Array:
    """Returns the residuals times their weights, in units of sigma."""
    return model.design.weigh(model.fit.weighted_residuals) / model.fit.sigma


def _promising_variables(model: Model, variables: list[Variable]) -> list[Variable]:
    """Screens many variables by the residuals' means in ten bins, and along the square."""
    if model.fit.n * len(variables) <= _SCREEN_CELLS and len(variables) <= _MOST_CURVES:
        return variables
    scores, weights, p_values = _scores(model), model.design.weights, []
    for variable in variables:
        z = standardise(variable.numbers())
        bins = (2 * np.clip(z, -2.49, 2.49) + 5).astype(np.intp)
        sizes = np.bincount(bins, weights, 10)
        binned = np.sum(np.bincount(bins, scores, 10) ** 2 / np.where(sizes > 0, sizes, np.inf))
        square = z * z - 1
        square -= z * (square @ z / len(z))
        length = (square if weights is None else square * weights) @ square or np.inf
        p = min(special.chdtrc(8, binned), special.chdtrc(1, (square @ scores) ** 2 / length))
        p_values.append(p - 1e-300 * binned)  # The second decides where p underflows.
    order = largest(-np.array(p_values), _PROMISING)
    return [variables[i] for i in order if p_values[i] < _PROMISING_CURVE / len(variables)]


def is_a_table(design: Design) -> bool:
    """Tells whether each row counts many cases, so that none is needed to estimate the spread."""
    return design.family.fixes_scale and bool(np.median(design.outcomes.events) >= _MANY_CASES)


def rows_per_coefficient(design: Design, usual: float) -> float:
    """Returns how many rows each coefficient of a new term needs, which is fewer in a table of counts."""
    return _ROWS_PER_COEFFICIENT_IN_A_TABLE if is_a_table(design) else usual


def _missing_pairs(design: Design) -> list[tuple[Term, Term]]:
    main: dict[frozenset[str], Term] = {}
    for term in design.terms:
        is_a_main_effect = term.name in design.variables and term.name not in design.stored_squares
        if is_a_main_effect and len(term.columns) < MANY_LEVELS - 1:
            main.setdefault(design.variables[term.name].sources, term)
    present = {design.sources_of(term) for term in design.terms if len(term.variables) > 1}
    widest = min(_WIDEST_PRODUCT, (design.n - len(design.columns)) / rows_per_coefficient(design, 3))
    return [
        (a, b)
        for (a_sources, a), (b_sources, b) in itertools.combinations(main.items(), 2)
        if not a_sources & b_sources
        and a_sources | b_sources not in present
        and len(a.columns) * len(b.columns) <= widest
    ]


def _promising_pairs(model: Model, pairs: list[tuple[Term, Term]]) -> list[tuple[Term, Term]]:
    """Scores all products at once, without yet taking out what the model already explains of each."""
    design = model.design
    if design.n * len(pairs) <= _SCREEN_CELLS and len(pairs) <= _MOST_PRODUCTS:
        return pairs
    columns = sorted({j for pair in pairs for term in pair for j in term.columns})
    matrix, scores = design.matrix.take_columns(columns), _scores(model)
    means = [column.mean() for column in matrix]
    products, lengths = np.zeros((2, len(means), len(means)))
    for rows in row_blocks(matrix.n, len(means)):
        block = matrix.values(rows) - means
        products += block.T @ (block * scores[rows, None])
        block *= block
        lengths += block.T @ (block if design.weights is None else block * design.weights[rows, None])
    chi_squares = products**2 / np.where(lengths > 0, lengths, np.inf)
    place = {j: k for k, j in enumerate(columns)}
    totals = np.array(
        [sum(chi_squares[place[i], place[j]] for i in a.columns for j in b.columns) for a, b in pairs]
    )
    df = np.array([len(a.columns) * len(b.columns) for a, b in pairs])
    order = largest((totals - df) / np.sqrt(df), _PROMISING)
    # A product of correlated predictors can be half explained already, which hides half its score.
    return [pairs[i] for i in order if special.chdtrc(df[i], 2 * totals[i]) < _PROMISING_PRODUCT / len(pairs)]


def _product(first: str, second: str, through_zero: bool, design: Design) -> Array:
    a, b = (
        design.matrix.take_columns(j for j, c in enumerate(design.columns) if c.term == name).values()
        for name in (first, second)
    )
    if not through_zero:
        a, b = a - a.mean(axis=0), b - b.mean(axis=0)
    return np.asarray((a[:, :, None] * b[:, None, :]).reshape(design.n, -1))
