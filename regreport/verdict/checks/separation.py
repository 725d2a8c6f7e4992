"""Do some terms predict some rows perfectly, so that their coefficients have no finite estimate?"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from regreport.fitting.design import Term
from regreport.fitting.working import WorkingFit
from regreport.measures.columns import as_categories
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.evidence.unknowns import unknowns_of
from regreport.verdict.model import Model
from regreport.verdict.phrases import plain, sentence
from regreport.verdict.status import Status
from regreport.words import count, listing, p_clause

_MOST_NAMED = 3


@dataclass(frozen=True)
class PureLevel:
    """A pure level is one whose rows all have the same response, at a bound."""

    variable: str
    level: str
    rows: int
    value: float


@dataclass(frozen=True)
class Separation:
    terms: tuple[Term, ...]
    levels: tuple[PureLevel, ...]
    is_in_focus: bool


def examine(model: Model) -> Separation | None:
    fit = model.fit
    if not len(fit.separated):
        return None
    terms = tuple(term for term in model.design.terms if fit.infinite[list(term.columns)].any())
    is_in_focus = any(unknown.kind == "separated" for unknown in unknowns_of(model).values())
    return Separation(terms, tuple(_pure_levels(model, terms)), is_in_focus)


def _pure_levels(model: Model, terms: tuple[Term, ...]) -> Iterator[PureLevel]:
    fit = model.fit
    for term in terms:
        variable = model.design.variables.get(term.name)
        if variable is None or (values := as_categories(variable.values)) is None:
            continue
        is_all_separated = values.take(fit.separated).counts == values.counts
        for code in np.flatnonzero(is_all_separated & (values.counts > 0)):
            own = fit.response[values.codes == code]
            if not np.ptp(own):
                yield PureLevel(plain(term.name), values.names[code], len(own), float(own[0]))


def grade(separation: Separation | None, model: Model) -> Status:
    """Fails only for an effect in focus. In controls, separation just takes those rows out of the fit."""
    return "fail" if separation is not None and separation.is_in_focus else "pass"


def tell(separation: Separation | None, model: Model, status: Status) -> Account:
    if separation is None:
        return Account("No predictor or level predicts its rows perfectly.")
    fit, levels, terms = model.fit, separation.levels, separation.terms
    is_by_levels = sum(level.rows for level in levels) >= len(fit.separated)
    if is_by_levels:
        terms = tuple(term for term in terms if plain(term.name) in {level.variable for level in levels})
    names = listing((plain(term.name) for term in terms), _MOST_NAMED)
    rows = "every row" if len(fit.separated) == fit.n else count(len(fit.separated), "row")
    gist = f"{names} {'predicts' if len(terms) == 1 else 'together predict'} {rows} perfectly"
    summary = f"{gist}: {listing(map(_describe_level, levels), _MOST_NAMED)}." if is_by_levels else f"{gist}."
    if status == "pass":
        return Account(
            f"{summary} Those rows add nothing, but every effect that was asked for has its estimate."
        )
    summary += " The coefficients run off to infinity, so their size and standard errors mean nothing."
    if np.isfinite(p := _likelihood_ratio(model, terms)):
        summary += f" The likelihood-ratio test of {names} is still sound ({p_clause(p)})."
    first = "Look for a predictor that holds the outcome"
    if is_by_levels:
        first = "Merge such a level with a similar one"
    advice = (
        f"{first}, or report the rows as they are. For a finite estimate it takes Firth's penalty, "
        "which regreport lacks."
    )
    plots = tuple(f"effect:{term.name}" for term in terms)
    return Account(sentence(summary), gist, advice, terms=tuple(term.name for term in terms), plots=plots)


def _describe_level(pure: PureLevel) -> str:
    return f"{pure.variable} {pure.level} has {'only events' if pure.value else 'no events'}"


def _likelihood_ratio(model: Model, terms: tuple[Term, ...]) -> float:
    """Returns the p of these terms, with the rows taken as independent and the spread as the family's."""
    fit = model.fit
    assert isinstance(fit, WorkingFit)
    if not model.has_classical_errors or fit.perfect:
        return np.nan
    gone = [other for other in fit.design.terms if any(term.variables <= other.variables for term in terms)]
    kept = [term.name for term in fit.design.terms if term not in gone]
    drop = fit.deviance_with(fit.with_terms(kept)) - fit.deviance
    return float(special.chdtrc(sum(len(term.columns) for term in gone), drop / fit.spread**2))


CHECK = Check(
    "separation", "Separation", "the separation", "fit", examine, grade, tell, needs_residuals=False
)
