"""Are predictors so nearly dependent that their separate effects cannot be told?"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from regreport.arrays import Array, triangular_factor
from regreport.fitting.design import Design, Term
from regreport.fitting.fit import Fit
from regreport.measures.collinearity import centred_factor, generalised_inflation, inflation, unit_columns
from regreport.measures.cutoffs import USUAL_VIF, choose_cutoffs
from regreport.measures.terms import orthonormal
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.model import Model
from regreport.verdict.phrases import plain
from regreport.verdict.status import Status, is_raised, reached
from regreport.words import fixed, listing, number

# Multiples of the VIF's cutoff: where the inflation blurs an effect that matters, and whatever it does.
_FAILS_IF_IT_BLURS = 2.0
_ALWAYS_WARNS = 10.0
_PARTNER = 0.4  # Its part in predicting the worst one, against the largest part.
_MOST_IN_PLOT = 5


@dataclass(frozen=True)
class Collinear:
    """`inflation` is the worst VIF in focus, apart from a predictor's own powers and from fixed effects."""

    plain_vif: float
    inflation: float
    cutoff: float
    worst: str = ""
    group: tuple[str, ...] = ()
    blurred: tuple[str, ...] = ()  # Those in focus that are inflated, and not significant.
    matter_together: bool = False


@dataclass(frozen=True)
class _Kin:
    """A kin is the main effects that are made from one column of the data, such as x and I(x^2)."""

    terms: tuple[Term, ...]

    @property
    def name(self) -> str:
        return self.terms[0].name

    @property
    def columns(self) -> list[int]:
        return [j for term in self.terms for j in term.columns]


def _kins(design: Design) -> list[_Kin]:
    grouped: dict[frozenset[str], list[Term]] = {}
    for term in design.terms:
        variable = design.variables.get(design.stored_squares.get(term.name, term.name))
        if variable is not None and len(term.variables) == 1 and term.name not in design.nuisance:
            grouped.setdefault(variable.sources, []).append(term)
    singles = {source for sources in grouped if len(sources) == 1 for source in sources}
    return [
        _Kin(tuple(terms))
        for sources, terms in grouped.items()
        if len(sources) == 1 or not sources <= singles
    ]


def _inflations(centred: Array, kins: list[_Kin]) -> Array:
    """Returns the GVIF^(1/df) of each kin, which for one column is its VIF."""
    if len(kins) < 2:
        return np.ones(len(kins))
    widths = [len(kin.columns) for kin in kins]
    factor = triangular_factor(centred[:, [j for kin in kins for j in kin.columns]])
    if max(widths) == 1:
        return inflation(factor)
    groups = [group.tolist() for group in np.split(np.arange(sum(widths)), np.cumsum(widths)[:-1])]
    return np.asarray(np.exp(np.divide(generalised_inflation(factor, groups), widths)))


def _centred_columns(fit: Fit, kins: list[_Kin]) -> tuple[Array, list[_Kin]]:
    centred = centred_factor(fit)[:, 1:]
    centred = np.hstack([np.zeros((len(centred), int(fit.design.intercept))), centred])
    if effects := [j for term in fit.design.terms if term.name in fit.design.nuisance for j in term.columns]:
        basis = linalg.orth(centred[:, effects])
        centred = centred - basis @ (basis.T @ centred)
    if fit.design.intercept or fit.design.absorbed:
        return centred, kins
    # Without an intercept, columns that add up to a constant are dependent once centred.
    independent: list[_Kin] = []
    for kin in kins:
        without_first_column = _Kin(tuple(Term(t.name, t.variables, t.columns[1:]) for t in kin.terms))
        for candidate in (kin, without_first_column):
            taken = [j for each in (*independent, candidate) for j in each.columns]
            columns = np.nan_to_num(unit_columns(centred[:, taken]))
            if candidate.columns and np.linalg.matrix_rank(columns, tol=1e-9) == columns.shape[1]:
                independent.append(candidate)
                break
    return centred, independent


def examine(model: Model) -> Collinear | None:
    if len(model.fit.separated):  # Rows of no weight can make any columns look dependent.
        rest = model.without(model.fit.separated)
        return None if rest is None or len(rest.fit.separated) else examine(rest)
    fit, given = model.fit, model.problem.options.cutoffs
    if fit.p - fit.design.intercept < 2:
        return None
    cutoff = choose_cutoffs(fit.n, fit.rank, fit.n, model.alpha, given).vif if given else USUAL_VIF
    vif = np.nan_to_num(model.vif)
    centred, kins = _centred_columns(fit, _kins(fit.design))
    inflations = _inflations(centred, kins)
    watched = np.where([bool(set(kin.columns) & set(model.focus)) for kin in kins], inflations, 0)
    plain_vif = float(vif[model.focus].max())
    if watched.max(initial=0) < cutoff:
        return Collinear(plain_vif, float(watched.max(initial=1)), cutoff)
    worst = kins[int(watched.argmax())]
    partners = _partners(centred, kins, worst)
    inflated = [kin for kin, value in zip(kins, watched, strict=True) if value >= cutoff]
    group = [kin for kin in kins if kin in inflated or kin in partners]
    blurred = tuple(kin.name for kin in inflated if _p_value(model, [kin]) >= model.alpha)
    names = tuple(kin.name for kin in group)
    matter_together = _p_value(model, group) < model.alpha
    return Collinear(plain_vif, float(watched.max()), cutoff, worst.name, names, blurred, matter_together)


def _p_value(model: Model, kins: list[_Kin]) -> float:
    columns = [j for kin in kins for j in kin.columns]
    return model.cov.f_test(orthonormal(model.fit.r_inverse[columns]), len(columns))[1]


def _partners(centred: Array, kins: list[_Kin], worst: _Kin) -> list[_Kin]:
    """Returns the predictors that do most to predict the worst one."""
    others = [kin for kin in kins if kin is not worst]
    columns = unit_columns(centred[:, [j for kin in others for j in kin.columns]])
    weights = linalg.lstsq(columns, unit_columns(centred[:, worst.columns]))[0]
    edges = np.cumsum([0, *(len(kin.columns) for kin in others)])
    sizes = np.array([np.linalg.norm(columns[:, a:b] @ weights[a:b]) for a, b in itertools.pairwise(edges)])
    return [kin for kin, size in zip(others, sizes, strict=True) if size >= _PARTNER * sizes.max()]


def grade(overlap: Collinear | None, model: Model) -> Status:
    if overlap is None:
        return "skip"
    excess = overlap.inflation / overlap.cutoff
    is_asked = bool({"vif", "tolerance"} & model.problem.options.cutoffs.keys())
    return reached(
        excess >= 1 and (bool(overlap.blurred) or is_asked or excess >= _ALWAYS_WARNS),
        excess >= _FAILS_IF_IT_BLURS and bool(overlap.blurred) and overlap.matter_together,
    )


def tell(overlap: Collinear | None, model: Model, status: Status) -> Account:
    if overlap is None:
        if len(model.fit.separated):
            return Account("Not judged while some coefficients have no finite estimate.")
        return Account("There are fewer than two predictors.")
    if not overlap.group:
        return Account(_tell_harmless(overlap))
    names = listing(map(plain, overlap.group), 4)
    figures = (
        f"the standard error of {plain(overlap.worst)} is {number(np.sqrt(overlap.inflation), 2)} times what "
        f"it would be on its own (VIF {number(overlap.inflation)})"
    )
    if not is_raised(status):
        return Account(f"{names} overlap: {figures}.")
    gist = f"{names} carry nearly the same information"
    summary = f"{gist}: {figures}."
    if overlap.blurred:
        summary += " Together they matter, but the" if overlap.matter_together else " The"
        summary += (
            f" data cannot show the separate effect of {listing(map(plain, overlap.blurred), 4, 'or')}, "
            "which is not to say that there is none."
        )
    advice = (
        "Read these coefficients only together, or combine them into one measure. Predictions within the "
        "range of the data are not harmed."
    )
    if not model.problem.options.focus:
        advice += " If they are only controls, name what you are after with --focus."
    plot = "correlations" if model.fit.p <= _MOST_IN_PLOT else f"added_variable:{overlap.group[0]}"
    return Account(summary, gist, advice, terms=overlap.group, plots=(plot,))


def _tell_harmless(overlap: Collinear) -> str:
    is_plain = overlap.plain_vif < overlap.cutoff
    vif = max(overlap.plain_vif if is_plain else overlap.inflation, 1)
    size = (
        f"widens a reported effect's standard error {fixed(vif**0.5, 1)} times at most (VIF {fixed(vif, 1)})"
    )
    if is_plain:
        return f"Overlap among the predictors {size}."
    own = f"the model's own powers, products and coding (VIF {number(overlap.plain_vif)})"
    return f"Apart from {own}, overlap among the predictors {size}."


CHECK = Check(
    "collinearity",
    "Collinearity",
    "the collinearity",
    "collinearity",
    examine,
    grade,
    tell,
    needs_residuals=False,
)
