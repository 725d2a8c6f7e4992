"""The curves and interactions that a model might lack."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import Array, largest
from regreport.fitting.design import Column, Design, Term, Variable
from regreport.formula.bases import ns
from regreport.measures.assumptions.linearity import new_directions
from regreport.verdict.trial import Trial, standardise

_SCREEN_CELLS = 60_000  # Beyond this many rows × candidates, only the promising ones are tested in full.
_PROMISING = 6
_WIDEST_PRODUCT = 60
_SPLINE_DF, _ROWS_PER_KNOT, _HIGHEST_POWER = 5, 10, 4
FITTED = "the fitted values"


@dataclass(frozen=True)
class Shape:
    """`share` is its part of the check's error rate; `additions` are the terms that put it in a formula."""

    kind: str
    about: tuple[str, ...]
    additions: tuple[str, ...]
    share: float
    columns: Callable[[Design], Array]
    degree: int = 0  # The highest power that it adds, if any.
    spline_df: int = 0

    @property
    def key(self) -> str:
        return " + ".join(self.additions) or FITTED

    def added_to(self, design: Design) -> Design:
        block = self.columns(design)
        columns = tuple(Column(f"{self.key}[{j}]", self.key, self.key, j) for j in range(block.shape[1]))
        return replace(
            design,
            matrix=np.hstack([design.matrix, block]),
            columns=design.columns + columns,
            term_variables={
                **design.term_variables,
                self.key: frozenset(
                    [*self.about, *self.additions[:1]] if self.kind == "curve" else self.about
                ),
            },
        )


def candidate_shapes(trial: Trial) -> Iterator[Shape]:
    design = trial.design
    curved = curve_variables(design)
    pairs = _missing_pairs(design)
    several = len(design.terms) > 1 and len(design.predictors) > 1
    budget = 0.55 * bool(curved) + 0.35 * bool(pairs) + 0.1 * several + 0.3 * (not design.intercept)
    for variable in _promising_variables(trial, curved):
        yield from _curves(trial, variable, 0.55 / budget / len(curved))
    for a, b in _promising_pairs(trial, pairs):
        yield Shape(
            "interaction",
            (a.name, b.name),
            (f"{a.name}:{b.name}",),
            0.35 / budget / len(pairs),
            _product(a.name, b.name),
        )
    if several:
        squares = standardise(trial.fitted)[:, None] ** 2
        yield Shape("fitted", (), (), 0.1 / budget, lambda _: squares)
    if not design.intercept:
        yield Shape("intercept", (), ("1",), 0.3 / budget, lambda design: np.ones((design.n, 1)))


def curve_variables(design: Design) -> list[Variable]:
    """For each source the plainest variable, so that x and I(x^2) are asked for a cube only once."""
    chosen: dict[frozenset[str], Variable] = {}
    for variable in design.variables.values():
        source = design.predictors.get(min(variable.sources, default=""))
        if variable.is_factor or (variable.vector is None and source is None):
            continue
        if source is not None and (
            variable.vector is None or (len(variable.sources) == 1 and variable.sources in chosen)
        ):
            variable = source
        if (x := variable.vector) is not None and ((x > x.min()) & (x < x.max())).any():
            chosen[variable.sources] = variable
    return list(chosen.values())


def _values(design: Design, name: str) -> Array:
    variable = design.variables[name] if name in design.variables else design.predictors[name]
    assert variable.vector is not None
    return variable.vector


def _powers(name: str, degrees: tuple[int, ...]) -> Callable[[Design], Array]:
    def columns(design: Design) -> Array:
        x = _values(design, name)
        # Centring keeps the digits, and spans the same curves wherever the lower powers are in the model.
        z = standardise(x) if design.intercept else x / np.abs(x).max()
        return np.column_stack([np.prod([z] * degree, axis=0) for degree in degrees])

    return columns


def _curves(trial: Trial, variable: Variable, share: float) -> Iterator[Shape]:
    design, name = trial.design, variable.name
    x = _values(design, name)

    def lacks(degree: int) -> bool:
        return bool(new_directions(trial.fit, trial.whiten(_powers(name, (degree,))(design))).size)

    plain = sum(bool(variable.sources & other.sources) for other in design.variables.values()) == 1
    plain = (
        plain
        and name in design.term_variables
        and not any(name in v and len(v) > 1 for v in design.term_variables.values())
    )
    lowest = 2 if plain else next((degree for degree in range(1, 7) if lacks(degree)), None)
    if lowest is None:
        return
    for degrees, part in (((lowest,), 0.55), ((lowest, lowest + 1), 0.15)):
        additions = tuple(name if degree == 1 else f"I({name}^{degree})" for degree in degrees)
        yield Shape("curve", (name,), additions, share * part, _powers(name, degrees), degrees[-1])
    if name in design.predictors and 0 < 5 * x.min() < x.max():
        yield Shape(
            "curve",
            (name,),
            (f"log({name})",),
            share * 0.15,
            lambda d: np.log(np.maximum(_values(d, name), 1e-300))[:, None],
        )
    if spline := _spline(design, name, _SPLINE_DF, share * 0.15):
        yield spline


def _spline(design: Design, name: str, df: int, share: float) -> Shape | None:
    if design.n < _ROWS_PER_KNOT * df:
        return None
    if not (np.diff(np.quantile(_values(design, name), np.linspace(0, 1, 2 * df + 1))) > 0).all():
        return None
    state: dict[str, Array] = {}
    term = f"ns({name}, df={df})"
    return Shape("curve", (name,), (term,), share, lambda d: ns(_values(d, name), state, df), spline_df=df)


def extended(shapes: list[Shape], new: Shape, design: Design) -> list[Shape] | None:
    """The shapes with one more, as an analyst would write them; None where that is no longer simple."""
    if shapes and "fitted" in (new.kind, shapes[-1].kind):
        return None
    earlier = [shape for shape in shapes if shape.kind == new.kind == "curve" and shape.about == new.about]
    if earlier and design.time is not None:
        return None  # In a time series, further bends would only chase the autocorrelation.
    if not earlier or (new.degree <= _HIGHEST_POWER and not any(s.spline_df for s in (*earlier, new))):
        return [*shapes, new]
    # One spline takes the place of a pile of curves in the same variable.
    spline = _spline(design, new.about[0], max(s.spline_df for s in earlier) + _SPLINE_DF, new.share)
    return None if spline is None else [*(shape for shape in shapes if shape not in earlier), spline]


def _promising_variables(trial: Trial, variables: list[Variable]) -> list[Variable]:
    if trial.fit.n * len(variables) <= _SCREEN_CELLS and len(variables) <= 25:
        return variables
    errors, p_values = trial.design.weigh(trial.fit.errors) / trial.fit.sigma, []
    for variable in variables:
        z = standardise(_values(trial.design, variable.name))
        bins = (2 * np.clip(z, -2.49, 2.49) + 5).astype(np.intp)
        sizes = np.bincount(bins, trial.design.weights, 10)
        binned = np.sum(np.bincount(bins, errors, 10) ** 2 / np.where(sizes > 0, sizes, np.inf))
        square = z * z - 1
        square -= z * (square @ z / len(z))
        length = np.sum(trial.design.weigh(square) ** 2) or np.inf
        p_values.append(
            min(special.chdtrc(8, binned), special.chdtrc(1, (square @ errors) ** 2 / length))
            - 1e-300 * binned
        )
    order = largest(-np.array(p_values), _PROMISING)
    return [variables[i] for i in order if p_values[i] < 0.1 / len(variables)]


def _missing_pairs(design: Design) -> list[tuple[Term, Term]]:
    main: dict[frozenset[str], Term] = {}
    for term in design.terms:
        if term.name in design.variables:
            main.setdefault(design.variables[term.name].sources, term)
    present = {term.variables for term in design.terms}
    widest = min(_WIDEST_PRODUCT, (design.n - len(design.columns)) / 3)
    return [
        (a, b)
        for (a_sources, a), (b_sources, b) in itertools.combinations(main.items(), 2)
        if not a_sources & b_sources
        and a.variables | b.variables not in present
        and len(a.columns) * len(b.columns) <= widest
    ]


def _promising_pairs(trial: Trial, pairs: list[tuple[Term, Term]]) -> list[tuple[Term, Term]]:
    """Scores all products at once, without yet taking out what the model already explains of each."""
    design = trial.design
    if design.n * len(pairs) <= _SCREEN_CELLS and len(pairs) <= 100:
        return pairs
    means, errors = design.matrix.mean(axis=0), design.weigh(trial.fit.errors) / trial.fit.sigma
    products, lengths = np.zeros((2, len(means), len(means)))
    for at in range(0, design.n, 16_384):
        rows = slice(at, at + 16_384)
        block = design.matrix[rows] - means
        products += block.T @ (block * errors[rows, None])
        block *= block
        lengths += block.T @ (block if design.weights is None else block * design.weights[rows, None])
    scores = products**2 / np.where(lengths > 0, lengths, np.inf)
    totals = np.array([sum(scores[i, j] for i in a.columns for j in b.columns) for a, b in pairs])
    df = np.array([len(a.columns) * len(b.columns) for a, b in pairs])
    order = largest((totals - df) / np.sqrt(df), 2 * _PROMISING)
    # A product of correlated predictors can be half explained already, which hides half its score.
    return [pairs[i] for i in order if special.chdtrc(df[i], 2 * totals[i]) < 0.01 / len(pairs)][
        : _PROMISING * (2 if design.n < 50_000 else 1) // 2
    ]


def _product(first: str, second: str) -> Callable[[Design], Array]:
    def columns(design: Design) -> Array:
        a, b = (
            design.matrix[:, [j for j, c in enumerate(design.columns) if c.term == name]]
            for name in (first, second)
        )
        if design.intercept:
            a, b = a - a.mean(axis=0), b - b.mean(axis=0)
        return np.asarray((a[:, :, None] * b[:, None, :]).reshape(design.n, -1))

    return columns
