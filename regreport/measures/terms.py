"""Extra sums of squares of each term."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regreport.arrays import Array, ratio, row_blocks
from regreport.fitting.coding import plan_coding
from regreport.fitting.covariance import Covariance
from regreport.fitting.design import Term
from regreport.fitting.fit import Alias, Fit
from regreport.measures.collinearity import (
    generalised_inflation,
    predictor_factor,
    slope_columns,
    unit_columns,
)

_ROUNDING = 1e-7
_LARGEST_LOG = 700  # Past it, exp overflows.


@dataclass(frozen=True)
class TermTest:
    name: str
    df: int
    sequential_ss: float
    sequential_f: float
    sequential_p_value: float
    partial_ss: float
    partial_f: float
    partial_p_value: float
    partial_r_squared: float
    gvif: float
    gvif_per_df: float  # GVIF^(1/(2 df))
    type3_ss: float
    type3_f: float
    type3_p_value: float
    partial_df: int  # Below df where the term shares a column with another.
    type3_df: int | None
    lr_chi2: float = np.nan
    lr_p_value: float = np.nan


class _Test(NamedTuple):
    df: int
    ss: float
    f: float
    p_value: float


_UNDEFINED = _Test(0, np.nan, np.nan, np.nan)


def term_table(fit: Fit, cov: Covariance) -> tuple[TermTest, ...]:
    terms = fit.design.terms
    if not terms:
        return ()
    places = {j: place for place, j in enumerate(slope_columns(fit))}
    groups = [[places[j] for j in term.columns if j in places] for term in terms]
    log_gvifs = generalised_inflation(predictor_factor(fit), groups)
    sum_coded = _sum_coded_directions(fit)
    table = []
    for term, group, log_gvif in zip(terms, groups, log_gvifs, strict=True):
        sequential = _sequential(cov, term)
        partial = _partial(cov, term)
        type3 = _UNDEFINED if sum_coded is None else _type3(cov, term, sum_coded[term.name])
        table.append(
            TermTest(
                name=term.name,
                df=sequential.df,
                sequential_ss=sequential.ss,
                sequential_f=sequential.f,
                sequential_p_value=sequential.p_value,
                partial_ss=partial.ss,
                partial_f=partial.f,
                partial_p_value=partial.p_value,
                partial_r_squared=ratio(partial.ss, partial.ss + fit.sse),
                gvif=float(np.exp(log_gvif)) if log_gvif < _LARGEST_LOG else np.inf,
                gvif_per_df=float(np.exp(log_gvif / (2 * max(len(group), 1)))),
                type3_ss=type3.ss,
                type3_f=type3.f,
                type3_p_value=type3.p_value,
                partial_df=partial.df,
                type3_df=None if sum_coded is None else type3.df,
            )
        )
    return tuple(table)


def _sequential(cov: Covariance, term: Term) -> _Test:
    df = len(term.columns)
    in_turn = np.zeros((cov.fit.p, df))
    in_turn[list(term.columns), range(df)] = 1
    return _test(cov, in_turn, df)


def _partial(cov: Covariance, term: Term) -> _Test:
    """Tests a term as if the interactions that contain it were absent, which is type II."""
    fit = cov.fit
    relatives = [j for other in fit.design.terms if other.contains(term) for j in other.columns]
    directions = orthonormal(fit.r_inverse[[*relatives, *term.columns]])
    aliases = _aliases_in_model(fit)
    others = [alias for alias in aliases if not term.variables <= _variables_of(alias, fit)]
    own = [alias for alias in aliases if term.variables == _variables_of(alias, fit)]
    lost_without_term = _beyond(directions, others, fit)
    lost_anyway = _beyond(directions[:, : len(relatives)], others + own, fit)
    tested = lost_without_term @ complement(lost_without_term.T @ lost_anyway)
    return _test(cov, np.hstack([lost_anyway, tested]), tested.shape[1])


def _type3(cov: Covariance, term: Term, sum_coded: Array) -> _Test:
    others = [alias for alias in _aliases_in_model(cov.fit) if alias.column.term != term.name]
    tested = _beyond(orthonormal(sum_coded), others, cov.fit)
    return _test(cov, tested, tested.shape[1])


def _test(cov: Covariance, directions: Array, df: int) -> _Test:
    """Tests the last `df` of these orthonormal directions, given the others."""
    tested = directions[:, directions.shape[1] - df :]
    return _Test(df, float(np.sum((tested.T @ cov.fit.projections) ** 2)), *cov.f_test(directions, df))


def _aliases_in_model(fit: Fit) -> list[Alias]:
    """Returns the redundant columns of terms that still stand. A wholly redundant term was left out."""
    standing = {term.name for term in fit.design.terms}
    return [alias for alias in fit.aliases if alias.column.term in standing]


def _variables_of(alias: Alias, fit: Fit) -> frozenset[str]:
    return fit.design.term_variables.get(alias.column.term or "", frozenset())


def _beyond(directions: Array, aliases: list[Alias], fit: Fit) -> Array:
    """Returns the directions that these redundant columns do not reach.

    Such a column is redundant only beside the columns that it repeats. Without those it takes their place.
    """
    repeats = np.zeros((fit.p, len(aliases)))
    for j, alias in enumerate(aliases):
        repeats[:, j] = fit.r @ alias.combination
    if fit.design.intercept:
        repeats[0] = 0  # A large mean would hide the rest.
    repeats = unit_columns(repeats[:, repeats.any(axis=0)])
    return np.asarray(directions @ complement(directions.T @ repeats))


def orthonormal(rows: Array) -> Array:
    return np.asarray(np.linalg.qr(unit_columns(rows.T))[0])


def complement(columns: Array) -> Array:
    """Returns an orthonormal basis of what is orthogonal to these columns, whose lengths are at most 1."""
    basis, singular, _ = np.linalg.svd(columns)
    return np.asarray(basis[:, np.count_nonzero(singular > _ROUNDING) :])


def _sum_coded_directions(fit: Fit) -> dict[str, Array] | None:
    """Returns each term's coefficients were the factors coded to sum to zero, or None if a cell is empty."""
    design = fit.design
    pairs = itertools.product(design.terms, repeat=2)
    partners = {name for a, b in pairs if a.contains(b) for name in a.variables - b.variables}
    if any(len(_variables_of(alias, fit)) > 1 for alias in fit.aliases):
        return None
    if not any(name in design.variables and design.variables[name].is_factor for name in partners):
        return {term.name: fit.r_inverse[list(term.columns)] for term in design.terms}
    if any(name not in design.variables for term in design.terms for name in term.variables):
        return None
    variables = {name: variable.without_unused() for name, variable in design.variables.items()}
    values = {name: variable.whole for name, variable in variables.items()}
    names = {":".join(sorted(term.variables)): term.name for term in design.terms}
    terms = [tuple(sorted(term.variables)) for term in design.terms]
    constant = design.intercept or bool(design.absorbed)
    coding = plan_coding(terms, constant, values, {v: v for v in values}, dict.fromkeys(values, "Sum"), fit.n)
    coding = coding.without_intercept() if design.absorbed else coding
    if len(coding.columns) != fit.p:
        return None
    matrix = coding.matrix(variables, fit.n)
    roots = design.weigh(np.ones(fit.n))[:, None]
    directions = np.linalg.inv(
        sum(fit.q[rows].T @ (matrix.values(rows) * roots[rows]) for rows in row_blocks(fit.n, fit.p))
    )
    owners = np.array([names.get(column.term or "") for column in coding.columns])
    return {term.name: directions[owners == term.name] for term in design.terms}
