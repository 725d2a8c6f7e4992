"""Extra sums of squares of each term."""

from dataclasses import dataclass

import numpy as np

from regreport.arrays import Array, ratio, row_blocks
from regreport.fitting.coding import plan_coding
from regreport.fitting.covariance import Covariance
from regreport.fitting.fit import Fit
from regreport.measures.collinearity import (
    generalised_inflation,
    predictor_factor,
    slope_columns,
    unit_columns,
)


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


def term_table(fit: Fit, cov: Covariance) -> tuple[TermTest, ...]:
    terms = fit.design.terms
    if not terms:
        return ()
    places = {j: place for place, j in enumerate(slope_columns(fit))}
    groups = [[places[j] for j in term.columns if j in places] for term in terms]
    log_gvifs = generalised_inflation(predictor_factor(fit), groups)
    table, sum_coded = [], _sum_coded_directions(fit)
    for term, group, log_gvif in zip(terms, groups, log_gvifs, strict=True):
        df = len(term.columns)
        # Type II: the term is tested as if the interactions that contain it were absent.
        relatives = [j for other in terms if other.contains(term) for j in other.columns]
        basis = np.linalg.qr(unit_columns(fit.r_inverse[[*relatives, *term.columns]].T))[0]
        partial_ss = float(np.sum((basis[:, -df:].T @ fit.effects) ** 2))
        type3 = (np.nan,) * 3
        if sum_coded is not None:
            last = np.linalg.qr(unit_columns(sum_coded[term.name].T))[0]
            type3 = (float(np.sum((last.T @ fit.effects) ** 2)), *cov.f_test(last, df))
        in_turn = np.zeros((fit.p, df))
        in_turn[list(term.columns), range(df)] = 1
        table.append(
            TermTest(
                term.name,
                df,
                float(np.sum(fit.effects[list(term.columns)] ** 2)),
                *cov.f_test(in_turn, df),
                partial_ss,
                *cov.f_test(basis, df),
                ratio(partial_ss, partial_ss + fit.sse),
                float(np.exp(log_gvif)) if log_gvif < 700 else np.inf,
                float(np.exp(log_gvif / (2 * max(len(group), 1)))),
                *type3,
            )
        )
    return tuple(table)


def _sum_coded_directions(fit: Fit) -> dict[str, Array] | None:
    """Each term's coefficients, were the factors coded to sum to zero. None where a cell is empty."""
    design = fit.design
    nested = {
        name
        for t in design.terms
        for other in design.terms
        if other.contains(t)
        for name in other.variables - t.variables
    }
    if any(len(design.term_variables.get(alias.column.term or "", ())) > 1 for alias in fit.aliases):
        return None
    if not any(name in design.variables and design.variables[name].is_factor for name in nested):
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
