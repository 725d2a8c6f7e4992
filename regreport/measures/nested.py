"""Tests of nested models: one reduced model against the full one, and blocks that are added in turn."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array, ratio, row_blocks, sums_of_squares
from regreport.exceptions import ModelError
from regreport.fitting.covariance import Covariance, covariance
from regreport.fitting.design import Design
from regreport.fitting.fit import Fit
from regreport.fitting.fitters import fit_reported
from regreport.measures.summary import FitSummary, summarise
from regreport.words import listing


@dataclass(frozen=True)
class Comparison:
    formula: str
    extra_ss: float
    df: int
    f: float
    p_value: float
    partial_r_squared: float
    lr_chi2: float = np.nan


@dataclass(frozen=True)
class Block:
    """A block tests a model against the one before it, or none. F has this model's errors, as in SPSS."""

    formula: str
    r_squared: float
    r_squared_change: float
    f: float
    df: int
    df_residual: int
    p_value: float
    lr_chi2: float = np.nan


def compare_blocks(cov: Covariance, reduced: Sequence[Design]) -> tuple[Comparison, tuple[Block, ...]]:
    """Compares nested models in turn, and the full one with the largest reduced one."""
    covariances = [*(covariance(_on_the_same_terms(design, cov.fit.design)) for design in reduced), cov]
    return compare_in_turn(covariances, [summarise(each.fit, each) for each in covariances], compare)


def compare_in_turn(
    covariances: Sequence[Covariance],
    summaries: Sequence[FitSummary],
    compare_pair: Callable[[Covariance, Fit], Comparison],
    first_lr_chi2: float = np.nan,
) -> tuple[Comparison, tuple[Block, ...]]:
    """Tests each of several nested fits against the one before it. Returns the last test, and all blocks."""
    first = summaries[0]
    change = ratio(first.ss_model, first.ss_total)
    numbers = (first.f, first.df_model, first.df_residual, first.f_p_value, first_lr_chi2)
    blocks = [Block(covariances[0].fit.design.formula, first.r_squared, change, *numbers)]
    for (smaller, larger), summary in zip(itertools.pairwise(covariances), summaries[1:], strict=True):
        test = compare_pair(larger, smaller.fit)
        change = summary.r_squared - blocks[-1].r_squared
        numbers = (test.f, test.df, summary.df_residual, test.p_value, test.lr_chi2)
        blocks.append(Block(larger.fit.design.formula, summary.r_squared, change, *numbers))
    return test, tuple(blocks)


def _on_the_same_terms(reduced: Design, full: Design) -> Fit:
    if not np.allclose(reduced.target, full.target, rtol=1e-12, atol=0):
        raise ModelError(
            f"The reduced model explains {reduced.response}, not {full.response}. Give both one response and "
            "offset."
        )
    if reduced.absorbed.keys() != full.absorbed.keys():
        raise ModelError(
            f"{reduced.formula} must absorb the same factors as {full.formula}. Give both the same after the "
            "|; to test a factor, write it out."
        )
    return fit_reported(replace(reduced, weights=full.weights, errors=full.errors, clusters=full.clusters))


def compare(cov: Covariance, reduced: Fit) -> Comparison:
    fit = cov.fit
    smaller, larger = reduced.design.formula, fit.design.formula
    inside = fit.q.T @ reduced.q
    left = (reduced.q[rows] - fit.q[rows] @ inside for rows in row_blocks(fit.n, fit.p))
    outside = np.sum([sums_of_squares(block) for block in left], axis=0) > 1e-12
    if outside.any():
        raise ModelError(
            f"{smaller} is not nested in {larger}, which lacks "
            f"{listing(_foreign_terms(fit, reduced, outside))}. "
            "Remove that from --reduced, and give several from the smallest to the largest."
        )
    df = fit.p - reduced.p
    if not df:
        raise ModelError(f"{smaller} is the same model as {larger}. Leave a term out of --reduced.")
    extra = np.linalg.qr(inside, mode="complete")[0][:, -df:]
    extra_ss = float(np.sum((extra.T @ fit.projections) ** 2))
    return Comparison(smaller, extra_ss, df, *cov.f_test(extra, df), ratio(extra_ss, extra_ss + fit.sse))


def _foreign_terms(fit: Fit, reduced: Fit, outside: Array) -> list[str]:
    left = np.array([np.sum(fit.residualise(fit.design.weigh(x)) ** 2) for x in reduced.design.matrix])
    foreign = np.flatnonzero(outside & (left > 1e-13 * reduced.r.diagonal() ** 2))
    return list(dict.fromkeys(reduced.design.columns[j].term or "an intercept" for j in foreign))
