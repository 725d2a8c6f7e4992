"""Are predictors so nearly dependent that their separate effects cannot be told?"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from regreport.arrays import Array, sample_positions, sums_of_squares, triangular_factor
from regreport.fitting.design import Design, Term
from regreport.fitting.fit import Fit
from regreport.measures.collinearity import centred_factor, generalised_inflation, inflation, unit_columns
from regreport.measures.cutoffs import USUAL_VIF, choose_cutoffs
from regreport.verdict.model import Model


@dataclass(frozen=True)
class Collinear:
    """`inflation` is among the predictors: apart from their own powers, and within fixed effects."""

    plain_vif: float
    inflation: float
    cutoff: float
    worst: str = ""
    group: tuple[str, ...] = ()
    blurred: tuple[str, ...] = ()  # Those in focus that are inflated, and not significant.
    matter_together: bool = False


@dataclass(frozen=True)
class _Family:
    """The main effects made from one column of the data, such as x and I(x^2)."""

    terms: tuple[Term, ...]

    @property
    def name(self) -> str:
        return self.terms[0].name

    @property
    def columns(self) -> list[int]:
        return [j for term in self.terms for j in term.columns]


def _is_product(design: Design, j: int, sample: Array) -> bool:
    """Whether column j is two others multiplied, as an age² that was computed in the file is."""
    column = sample[:, j]
    others = np.delete(sample, [0, j] if design.intercept else [j], axis=1)
    for x in others.T:
        products = others * x[:, None]
        lengths = sums_of_squares(products)
        left = column[:, None] - products * (column @ products / np.where(lengths > 0, lengths, np.inf))
        # A product that is nearly one of its own factors, because the other barely varies, is none.
        plain = column[:, None] - others * (column @ others / np.maximum(sums_of_squares(others), 1e-300))
        if (sums_of_squares(left) < 1e-6 * min(sums_of_squares(plain).min(), column @ column)).any():
            return True
    return False


def _families(fit: Fit, vif: Array) -> list[_Family]:
    design = fit.design
    sample = design.matrix.values(sample_positions(fit.n, 60))
    suspects = set(np.argsort(-vif)[:20].tolist())
    grouped: dict[frozenset[str], list[Term]] = {}
    for term in design.terms:
        variable, j = design.variables.get(term.name), term.columns[0]
        if variable is None or len(term.variables) > 1 or term.name in design.nuisance:
            continue
        if len(term.columns) == 1 and j in suspects and vif[j] >= 5 and _is_product(design, j, sample):
            continue
        grouped.setdefault(variable.sources, []).append(term)
    singles = {source for sources in grouped if len(sources) == 1 for source in sources}
    return [
        _Family(tuple(terms))
        for sources, terms in grouped.items()
        if len(sources) == 1 or not sources <= singles
    ]


def _inflations(centred: Array, families: list[_Family]) -> Array:
    """Each family's GVIF^(1/df), which for one column is its VIF."""
    if len(families) < 2:
        return np.ones(len(families))
    widths = [len(family.columns) for family in families]
    factor = triangular_factor(centred[:, [j for family in families for j in family.columns]])
    if max(widths) == 1:
        return inflation(factor)
    groups = np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])
    return np.asarray(
        np.exp(np.divide(generalised_inflation(factor, [group.tolist() for group in groups]), widths))
    )


def _centred_columns(fit: Fit, families: list[_Family]) -> tuple[Array, list[_Family]]:
    centred = centred_factor(fit)[:, 1:]
    centred = np.hstack([np.zeros((len(centred), int(fit.design.intercept))), centred])
    if effects := [j for term in fit.design.terms if term.name in fit.design.nuisance for j in term.columns]:
        basis = linalg.orth(centred[:, effects])
        centred = centred - basis @ (basis.T @ centred)
    if fit.design.intercept or fit.design.absorbed:
        return centred, families
    # Without an intercept, columns that add up to a constant are dependent once centred.
    independent: list[_Family] = []
    for family in families:
        for candidate in (
            family,
            _Family(tuple(Term(t.name, t.variables, t.columns[1:]) for t in family.terms)),
        ):
            columns = np.nan_to_num(
                unit_columns(centred[:, [j for f in (*independent, candidate) for j in f.columns]])
            )
            if candidate.columns and np.linalg.matrix_rank(columns, tol=1e-9) == columns.shape[1]:
                independent.append(candidate)
                break
    return centred, independent


def assess(model: Model) -> Collinear | None:
    fit, given = model.fit, model.problem.options.cutoffs
    if fit.p - fit.design.intercept < 2:
        return None
    cutoff = choose_cutoffs(fit.n, fit.rank, fit.n, model.alpha, given).vif if given else USUAL_VIF
    vif = np.nan_to_num(model.vif)
    centred, families = _centred_columns(fit, _families(fit, vif))
    inflations = _inflations(centred, families)
    watched = np.where([bool(set(family.columns) & set(model.focus)) for family in families], inflations, 0)
    plain = float(vif[model.focus].max())
    if watched.max(initial=0) < cutoff:
        return Collinear(plain, float(watched.max(initial=1)), cutoff)
    worst = families[int(watched.argmax())]
    partners = _partners(centred, families, worst)
    inflated = [family for family, value in zip(families, watched, strict=True) if value >= cutoff]
    group = [family for family in families if family in inflated or family in partners]
    blurred = tuple(family.name for family in inflated if _p_value(model, [family]) >= model.alpha)
    names = tuple(family.name for family in group)
    return Collinear(
        plain, float(watched.max()), cutoff, worst.name, names, blurred, _p_value(model, group) < model.alpha
    )


def _p_value(model: Model, families: list[_Family]) -> float:
    columns = [j for family in families for j in family.columns]
    return model.cov.f_test(np.linalg.qr(unit_columns(model.fit.r_inverse[columns].T))[0], len(columns))[1]


def _partners(centred: Array, families: list[_Family], worst: _Family) -> list[_Family]:
    """The families that do most to predict the worst one."""
    others = [family for family in families if family is not worst]
    columns = unit_columns(centred[:, [j for family in others for j in family.columns]])
    weights = linalg.lstsq(columns, unit_columns(centred[:, worst.columns]))[0]
    edges = np.cumsum([0, *(len(family.columns) for family in others)])
    sizes = np.array([np.linalg.norm(columns[:, a:b] @ weights[a:b]) for a, b in itertools.pairwise(edges)])
    return [family for family, size in zip(others, sizes, strict=True) if size >= 0.4 * sizes.max()]
