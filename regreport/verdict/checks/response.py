"""Does least squares suit this kind of response, and does the family that suits it agree?"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.fitting.distributions import NegativeBinomial
from regreport.fitting.fit import Fit
from regreport.verdict.change import ERRORS_OFF, Change, Estimates, gravest_change
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.evidence.groups import shared_groups
from regreport.verdict.evidence.response import ResponseProfile, response_of
from regreport.verdict.model import Model, once
from regreport.verdict.phrases import plain
from regreport.verdict.status import Status, is_raised, reached
from regreport.words import count, exact, number, percent

_IMPOSSIBLE_SHARE = 0.05  # Of the fitted values. Fewer are nothing to speak of.
_MANY_ZEROS = 0.1
_LARGE_PILE = 0.2  # Of the rows, at a bound. If they are censored, the slopes are that much too flat.
# Another family's mean squared error over that of least squares: clearly better, and too much worse to adopt.
_FITS_BETTER, _FITS_WORSE = 0.97, 1.25
_LIKELIER = 5.0  # In log-likelihood: as much as ten points of AIC.
_MOST_WORK = 1e9  # Rows × coefficients².


@dataclass(frozen=True)
class Suited:
    """This is the family that suits, if regreport fits one. Its response is the user's over `unit`."""

    impossible: int  # Fitted values of least squares that the response cannot take.
    family: str | None = None
    response: str = ""
    unit: float = 1.0
    title: str = ""
    estimates: Estimates | None = None  # In the user's units; None where it was not fitted.
    other: Model | None = None  # The fit in that family.
    is_better: bool = False  # Enough so for the plan to change to it.


@once
def examine(model: Model) -> Suited | None:
    response = response_of(model)
    if response.kind == "continuous":
        return None
    suited = _family_for(response, model.design.response, response.count_impossible(model.fit.fitted))
    if suited.family is None or model.design.offset is not None or not model.contrasts.questions[0].steps:
        return suited
    if model.fit.n * model.fit.p**2 > _MOST_WORK:
        return suited
    other = model.varied(response=suited.response, family=suited.family)
    if other is None or len(other.fit.separated) > other.fit.n / 2:
        return suited
    means = suited.unit * other.fit.means + (response.low if response.kind == "binary" else 0)
    error_ratio = float(np.sum(model.design.weigh(model.fit.response - means) ** 2) / model.fit.sse)
    if response.is_piled and error_ratio > _FITS_BETTER:  # The mean does not level off: values were cut off.
        return Suited(suited.impossible)
    if error_ratio > _FITS_WORSE and not len(other.fit.separated):  # Its word then counts for nothing.
        return Suited(suited.impossible)
    estimates = _with_robust_errors(model, other).times(suited.unit)
    is_better = _is_better(suited, error_ratio, model, other.fit)
    return replace(suited, estimates=estimates, other=other, is_better=is_better)


def _family_for(response: ResponseProfile, name: str, impossible: int) -> Suited:
    kind, low, high = response.kind, response.low, response.high
    if kind == "binary":
        is_whole = low % 1 == high % 1 == 0
        event = name if is_whole else f"I({name} > {exact((low + high) / 2)})"
        return Suited(impossible, "binomial", event, high - low, "a logistic regression")
    if kind == "count":
        return Suited(impossible, "poisson", name, title="a Poisson regression")
    if response.limits == (0, 1):
        return Suited(impossible, "quasibinomial", name, title="a fractional logit")
    if kind == "ceiling" and high == 100 and low >= 0:
        return Suited(impossible, "quasibinomial", f"I({name} / 100)", 100.0, "a fractional logit")
    if kind == "floor" and low == 0:
        return Suited(impossible, "quasipoisson", name, title="a quasi-Poisson regression")
    return Suited(impossible)


def _with_robust_errors(model: Model, other: Model) -> Estimates:
    """Returns the other family's effects with robust errors, so that only the two means are compared."""
    if not model.has_classical_errors:
        return other.answers_to(model.contrasts)
    if groups := shared_groups(model):
        return other.answers_to(model.contrasts, other.with_errors("cluster", {"groups": groups[0]}))
    return other.answers_to(model.contrasts, other.with_errors("HC3"))


def _is_better(suited: Suited, error_ratio: float, model: Model, other: Fit) -> bool:
    # A family with a fixed scale would take weights for numbers of cases.
    misreads_weights = model.design.weights is not None and model.has_classical_errors
    if len(other.separated) or misreads_weights:
        return False
    if error_ratio <= _FITS_BETTER or _is_often_impossible(suited, model):
        return True
    return response_of(model).kind == "count" and _likelihood_gain(model.fit, other) >= _LIKELIER


def _likelihood_gain(line: Fit, counts: Fit) -> float:
    """Returns the log-likelihood that counts of any spread gain over rounded normal values."""
    outcomes = replace(counts.design.outcomes, given_weights=None)
    wide = NegativeBinomial("log").refitted(outcomes, counts.means)
    misses, spread = np.abs(line.residuals), line.residuals.std()
    chances = special.ndtr((0.5 - misses) / spread) - special.ndtr((-0.5 - misses) / spread)
    return wide.log_likelihood(outcomes, counts.means) - float(np.log(np.maximum(chances, 1e-300)).sum())


def _is_often_impossible(suited: Suited, model: Model) -> bool:
    return suited.impossible >= _IMPOSSIBLE_SHARE * model.fit.n


def _is_disputed(suited: Suited, model: Model) -> bool:
    if suited.estimates is None:
        return False
    return gravest_change(model.estimates, suited.estimates, model.alpha) == Change.CLEARLY_OVERTURNED


def _is_harmless(suited: Suited, model: Model) -> bool:
    """Tells whether a linear probability model has the effects and errors of the logistic regression."""
    if response_of(model).kind != "binary" or suited.estimates is None:
        return False
    own, other = model.estimates, suited.estimates
    if np.isnan(other.values).all() or gravest_change(own, other, model.alpha) != Change.HOLDS:
        return False
    is_compared_with_hc3 = model.has_classical_errors and not shared_groups(model)
    upsets_errors = is_compared_with_hc3 and (other.errors >= ERRORS_OFF.warn * own.errors).any()
    return not upsets_errors and not _is_often_impossible(suited, model)


def grade(suited: Suited | None, model: Model) -> Status:
    if suited is None or _is_harmless(suited, model):
        return "pass"
    misleads = _is_often_impossible(suited, model) or _is_disputed(suited, model)
    response = response_of(model)
    is_large_pile = response.is_piled and response.pile >= _LARGE_PILE * model.fit.n
    return reached(misleads or is_large_pile or (response.kind == "binary" and model.has_classical_errors))


def gravest_grade(suited: Suited, model: Model) -> Status:
    """Caps the grade, since least squares with robust errors is a sound choice for average effects."""
    if _is_harmless(suited, model):
        return "pass"
    # With few zeros and nothing impossible, whole numbers may as well be a score.
    is_plain_count = max(response_of(model).pile, suited.impossible) >= _IMPOSSIBLE_SHARE * model.fit.n
    is_bounded = response_of(model).kind == "share" or (response_of(model).kind == "count" and is_plain_count)
    misleads = is_bounded or _is_disputed(suited, model)
    if response_of(model).is_piled:  # No errors mend a line that runs on beyond the bound.
        return "fail" if misleads or _is_often_impossible(suited, model) else "warn"
    return "fail" if model.has_classical_errors and misleads else "warn"


def tell(suited: Suited | None, model: Model, status: Status) -> Account:
    response = response_of(model)
    if suited is None:
        span = f"runs from {number(response.low)} to {number(response.high)}"
        return Account(f"{plain(model.design.response)} {span}, and is taken as a continuous measure.")
    gist, harm = _kind(model), ""
    if suited.impossible:
        beyond = "a value below 0" if response.kind == "count" else "an impossible value"
        harm = f" The fit predicts {beyond} for {count(suited.impossible, 'row')}."
    if not is_raised(status):
        if _is_harmless(suited, model):
            harm += " A logistic regression gives nearly the same effects."
        return Account(f"{gist}.{harm}", gist if response.pile >= _LARGE_PILE * model.fit.n else "")
    if response.is_piled and not suited.is_better:
        # Greene's (1981) approximation: the slopes shrink by the share of rows at the bound.
        flatter = percent(response.pile / model.fit.n)
        harm += f" If those rows are censored, the slopes are roughly {flatter} too flat."
    return Account(f"{gist}.{harm}", gist, _advice(suited, model), plots=("bounds",))


def advise_fit(title: str, model: Model) -> str:
    """Advises another fit, with an "if" for whole numbers, since only the user knows a count from a score."""
    if response_of(model).kind == "count":
        return f"If {plain(model.design.response)} counts events, fit {title}"
    return f"Fit {title}"


def _advice(suited: Suited, model: Model) -> str:
    if suited.is_better:
        return f"{advise_fit(suited.title, model)}, with --family {suited.family}."
    keep = "Keep least squares" + (" with robust errors" if model.has_classical_errors else "")
    if response_of(model).is_piled:
        return (
            f"If those values are real, {keep.lower()}: it gives the average effects. If they are censored, "
            "it takes a Tobit model, and regreport fits none."
        )
    if response_of(model).kind == "ordinal":
        return (
            f"{keep} only if the steps between grades can be taken as equal. Otherwise it takes an ordered "
            "logit, and regreport fits none."
        )
    return f"{keep} for average effects, and do not rely on its predictions."


def _kind(model: Model) -> str:
    response, name = response_of(model), plain(model.design.response)
    at_bound = f"{percent(response.pile / model.fit.n)} of the rows"
    match response.kind:
        case "binary":
            return f"{name} takes only two values"
        case "count" if response.low == 0 and response.pile >= _MANY_ZEROS * model.fit.n:
            return f"{name} holds only whole numbers from 0, as a count does, and is 0 in {at_bound}"
        case "count":
            return f"{name} holds only whole numbers from {exact(response.low)}, as a count does"
        case "share":
            return f"{name} lies between 0 and 1, as a share does"
        case "ordinal":
            return f"{name} holds only the grades {number(response.low, 1)} to {number(response.high, 1)}"
    bound = min(exact(response.bound), number(response.bound, 4), key=len)
    return f"{name} stops at a {response.kind} of {bound}, where {at_bound} lie"


CHECK = Check(
    "response",
    "Response",
    "the kind of response",
    "fit",
    examine,
    grade,
    tell,
)
