"""Are predictors so nearly dependent that their separate effects cannot be told?"""

import itertools
import re
from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats

from regreport.arrays import Array, sample_positions, sums_of_squares, triangular_factor
from regreport.fitting.design import Design, Term
from regreport.fitting.fit import Fit
from regreport.formula.terms import formula_text
from regreport.measures.collinearity import (
    centred_factor,
    generalised_inflation,
    inflation,
    unit_columns,
    variance_inflation,
)
from regreport.verdict import thresholds
from regreport.verdict.check import Case, Check
from regreport.words import fixed, listing, number, percent

NAME = "collinearity"
_MOST_DROPS = 3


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
    sample = design.matrix[sample_positions(fit.n, 60)]
    suspects = set(np.argsort(-vif)[:20].tolist())
    grouped: dict[frozenset[str], list[Term]] = {}
    for term in design.terms:
        variable, j = design.variables.get(term.name), term.columns[0]
        if variable is None or len(term.variables) > 1:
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
    if fit.design.intercept:
        return np.hstack([np.zeros((len(centred), 1)), centred]), families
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


def _predictors(fit: Fit) -> tuple[Array, Array, list[_Family]]:
    vif = np.nan_to_num(variance_inflation(fit))
    return vif, *_centred_columns(fit, _families(fit, vif))


def largest_inflation(fit: Fit) -> float:
    """Among the predictors themselves."""
    return float(_inflations(*_predictors(fit)[1:]).max(initial=1))


def judge(case: Case) -> Check:
    fit, design = case.fit, case.fit.design
    if fit.p - design.intercept < 2:
        return Check(NAME, "skip", "There are fewer than two predictors.")
    vif, centred, families = _predictors(fit)
    inflations = _inflations(centred, families)
    if inflations.max(initial=0) < case.cutoffs.vif:
        return _describe_harmless(case, vif, inflations)
    worst = families[int(inflations.argmax())]
    partners = _partners(centred, families, worst)
    group = [
        f for f, value in zip(families, inflations, strict=True) if value >= case.cutoffs.vif or f in partners
    ]
    blurred = _blurred(case, group, dict(zip((f.name for f in families), inflations, strict=True)))
    severe = inflations.max() >= case.cutoffs.vif * thresholds.INFLATION[1] / thresholds.INFLATION[0]
    names = tuple(family.name for family in group)
    gist = f"{listing(names)} are nearly dependent"
    summary = (
        f"{gist}: the VIF of {worst.name} is {number(inflations.max())}, "
        f"so its standard error is {number(np.sqrt(inflations.max()), 2)} times what it would be on its "
        "own."
    )
    if blurred:
        summary += (
            " Together they matter, but the data cannot show the separate effect of "
            f"{listing(blurred, last='or')}."
        )
    elif not fit.perfect:
        summary += " No conclusion is lost to it."
    advice, command = (
        _try_dropping(case, centred, families)
        if blurred
        else (
            "Read these coefficients together. Predictions within the range of the data are not harmed.",
            None,
        )
    )
    return Check(
        NAME,
        "fail" if severe and blurred else "warn",
        summary,
        terms=names,
        advice=advice,
        command=command,
        gist=gist,
    )


def _partners(centred: Array, families: list[_Family], worst: _Family) -> list[_Family]:
    """The families that do most to predict the worst one."""
    others = [family for family in families if family is not worst]
    columns = unit_columns(centred[:, [j for family in others for j in family.columns]])
    weights = linalg.lstsq(columns, unit_columns(centred[:, worst.columns]))[0]
    edges = np.cumsum([0, *(len(family.columns) for family in others)])
    sizes = np.array([np.linalg.norm(columns[:, a:b] @ weights[a:b]) for a, b in itertools.pairwise(edges)])
    return [family for family, size in zip(others, sizes, strict=True) if size >= 0.4 * sizes.max()]


def _blurred(case: Case, group: list[_Family], inflations: dict[str, float]) -> list[str]:
    """Members that are not significant, in a group that is."""
    fit = case.fit

    def p_value(columns: list[int]) -> float:
        return case.cov.f_test(np.linalg.qr(unit_columns(fit.r_inverse[columns].T))[0], len(columns))[1]

    if not p_value([j for family in group for j in family.columns]) < case.alpha:
        return []
    return [
        f.name for f in group if inflations[f.name] >= case.cutoffs.vif and p_value(f.columns) >= case.alpha
    ]


def _try_dropping(case: Case, centred: Array, families: list[_Family]) -> tuple[str, str | None]:
    fit, design = case.fit, case.fit.design
    dropped: list[Term] = []
    while (
        len(dropped) < _MOST_DROPS
        and (inflations := _inflations(centred, families)).max() >= case.cutoffs.vif
    ):
        free = [
            (np.nanmax(np.abs(np.r_[0, case.cov.t[f.columns]])), -value, i)
            for i, (f, value) in enumerate(zip(families, inflations, strict=True))
            if value >= case.cutoffs.vif
            and not any(other.contains(term) for other in design.terms for term in f.terms)
        ]
        if not free:
            break
        gone = families[min(free)[2]]
        dropped += gone.terms
        families = [family for family in families if family is not gone]
    fallback = (
        "Combine them into one measure, or read their coefficients only together. "
        "Predictions within the range of the data are not harmed."
    )
    if not dropped or (remaining := _inflations(centred, families).max()) >= case.cutoffs.vif:
        return fallback, None
    columns = [j for term in dropped for j in term.columns]
    lost = float(np.sum((np.linalg.qr(unit_columns(fit.r_inverse[columns].T))[0].T @ fit.effects) ** 2))
    if stats.f.sf(lost / len(columns) / fit.sigma**2, len(columns), fit.df_residual) < case.alpha / 5:
        return fallback, None
    formula = formula_text(
        design.response, (term.name for term in design.terms if term not in dropped), design.intercept
    )
    advice = (
        f"If you need their separate effects, drop {listing(term.name for term in dropped)}: "
        f"the largest VIF falls to {fixed(remaining, 1)}, and R² by {percent(lost / fit.total_ss)}."
    )
    return advice, case.invocation.with_terms(formula)


def _describe_harmless(case: Case, vif: Array, inflations: Array) -> Check:
    if vif.max() < case.cutoffs.vif:
        return Check(
            NAME, "pass", f"The predictors can be told apart: the largest VIF is {fixed(vif.max(), 1)}."
        )
    origin = (
        "the model's own powers, interactions or factor coding"
        if case.fit.design.intercept
        else "the missing intercept or the model's own terms"
    )
    summary = f"A VIF of {number(vif.max())} comes from {origin}, which does no harm."
    if len(inflations) > 1:
        summary += f" Among the predictors themselves it is {fixed(inflations.max(), 1)}."
    advice, command = _try_centring(case)
    return Check(NAME, "pass", summary, advice=advice, command=command)


def _try_centring(case: Case) -> tuple[str | None, str | None]:
    """For a model whose terms are plain predictors, their whole powers, and products of those."""
    design = case.fit.design
    if (
        not design.intercept
        or case.fit.q.size > 2_000_000
        or any(len(term.columns) > 1 for term in design.terms)
    ):
        return None, None
    powers = {}
    for name in design.variables:
        match = re.fullmatch(r"I\((.+)\^(\d)\)", name)
        base, power = (match[1], int(match[2])) if match else (name, 1)
        if (
            base not in design.variables
            or design.variables[base].vector is None
            or base not in design.term_variables
        ):
            return None, None
        powers[name] = (base, power)
    if any(power > 2 and (base, power - 1) not in powers.values() for base, power in powers.values()):
        return None, None
    raised = {base for base, power in powers.values() if power > 1} | {
        powers[v][0] for t in design.terms if len(t.variables) > 1 for v in t.variables
    }
    columns, terms = [], []
    for term in design.terms:
        parts = [powers[name] for name in design.variables if name in term.variables]
        vectors = [(design.variables[base].vector, power) for base, power in parts]
        columns.append(np.prod([(x - x.mean()) ** power for x, power in vectors if x is not None], axis=0))
        spelt = [(f"center({base})" if base in raised else base, power) for base, power in parts]
        terms.append(":".join(base if power == 1 else f"I({base}^{power})" for base, power in spelt))
    after = inflation(triangular_factor(design.centre(np.column_stack(columns)))).max()
    if not raised or after >= case.cutoffs.vif:
        return None, None
    advice = (
        f"Centring {listing(sorted(raised))} lowers the largest VIF to {fixed(after, 1)}, "
        "and makes the lower terms easier to read."
    )
    return advice, case.invocation.with_terms(formula_text(design.response, terms, True))
