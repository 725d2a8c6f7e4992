"""Extra sums of squares of each term, and the test of a nested model."""

from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import ratio, sums_of_squares
from regreport.errors import ModelError
from regreport.fitting.covariance import Covariance
from regreport.fitting.design import Design
from regreport.fitting.fit import Fit, factor_of
from regreport.measures.collinearity import (
    generalised_inflation,
    predictor_factor,
    slope_columns,
    unit_columns,
)
from regreport.words import listing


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


@dataclass(frozen=True)
class Comparison:
    formula: str
    extra_ss: float
    df: int
    f: float
    p_value: float
    partial_r_squared: float


def term_table(fit: Fit, cov: Covariance) -> tuple[TermTest, ...]:
    terms = fit.design.terms
    if not terms:
        return ()
    places = {j: place for place, j in enumerate(slope_columns(fit))}
    groups = [[places[j] for j in term.columns if j in places] for term in terms]
    log_gvifs = generalised_inflation(predictor_factor(fit), groups)
    table = []
    for term, group, log_gvif in zip(terms, groups, log_gvifs, strict=True):
        df = len(term.columns)
        # Type II: the term is tested as if the interactions that contain it were absent.
        relatives = [j for other in terms if other.contains(term) for j in other.columns]
        basis = np.linalg.qr(unit_columns(fit.r_inverse[[*relatives, *term.columns]].T))[0]
        partial_ss = float(np.sum((basis[:, -df:].T @ fit.effects) ** 2))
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
            )
        )
    return tuple(table)


def compare_nested(fit: Fit, cov: Covariance, reduced: Design) -> Comparison:
    design = fit.design
    if not np.allclose(reduced.y, design.y, rtol=1e-12, atol=0):
        raise ModelError(
            f"The reduced model explains {reduced.response}, not {design.response}. Give both one response."
        )
    factor = factor_of(replace(reduced, weights=design.weights))
    inside = fit.q.T @ factor.q
    outside = sums_of_squares(factor.q - fit.q @ inside) > 1e-12
    if outside.any():
        columns = design.weigh(reduced.matrix[:, factor.kept])
        foreign = sums_of_squares(fit.residualise(columns)) > 1e-13 * factor.r.diagonal() ** 2
        names = [reduced.columns[factor.kept[j]] for j in np.flatnonzero(foreign & outside)]
        raise ModelError(
            f"{reduced.formula} is not nested in {design.formula}, which lacks "
            f"{listing(dict.fromkeys(column.term or 'an intercept' for column in names))}. "
            "Remove that from --reduced."
        )
    df = fit.p - len(factor.kept)
    if not df:
        raise ModelError(
            f"{reduced.formula} is the same model as {design.formula}. Leave a term out of --reduced."
        )
    extra = np.linalg.qr(inside, mode="complete")[0][:, -df:]
    extra_ss = float(np.sum((extra.T @ fit.effects) ** 2))
    return Comparison(
        reduced.formula, extra_ss, df, *cov.f_test(extra, df), ratio(extra_ss, extra_ss + fit.sse)
    )
