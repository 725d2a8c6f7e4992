"""Does least squares suit this kind of response, and does the model that suits it agree?"""

from dataclasses import dataclass, replace

import numpy as np

from regreport.arrays import Array, sums_of_squares
from regreport.fitting.fit import Fit
from regreport.measures.rescaled import Scale
from regreport.threads import ignoring_warnings
from regreport.verdict.change import Change, Estimates, changes, gravest_change
from regreport.verdict.check import Account, Check
from regreport.verdict.model import Model, estimates_of
from regreport.verdict.status import Status, is_raised, reached
from regreport.verdict.survey.response import Response
from regreport.verdict.wording.phrases import plain
from regreport.words import count, exact, listing, number, percent

_IMPOSSIBLE_SHARE = 0.05  # Of the fitted values, from which any standard errors leave a warning.
_MANY_ZEROS = 0.1
SUITED_MODELS = {
    "logit": "a logistic regression",
    "fractional": "a fractional logit",
    "poisson": "a Poisson regression",
    "ordered": "an ordered logit",
}
_MOST_WORK = 1e9  # Rows × coefficients².
_SEPARATED = 25.0  # A linear predictor this far out means an estimate that runs off to infinity.
_CERTAIN = 1e-7  # A row with this share of the mean variance is predicted perfectly.


@dataclass(frozen=True)
class Suited:
    """The model that suits. It explains (y − shift)/scale; a negative scale counts down from a ceiling."""

    family: str  # logit, fractional, poisson or ordered.
    shift: float = 0.0
    scale: float = 1.0
    estimates: Estimates | None = None  # None where it was not fitted.
    means: Array | None = None  # On the response's own scale.
    impossible: int = 0  # Fitted values of least squares that the response cannot take.

    @property
    def title(self) -> str:
        return SUITED_MODELS[self.family]


def examine(model: Model) -> Suited | None:
    response = model.response
    if response.kind == "continuous":
        return None
    family, shift, scale = _suited_family(response)
    impossible = response.count_impossible(model.fit.fitted)
    suited = Suited(family, shift, scale, impossible=impossible)
    return suited if family == "ordered" else _fitted(suited, model)


def _suited_family(response: Response) -> tuple[str, float, float]:
    kind, low, high = response.kind, response.low, response.high
    if kind == "binary":
        return "logit", low, high - low
    if kind == "ordinal":
        return "ordered", 0.0, 1.0
    if kind != "count" and low >= 0 and (0.5 < high <= 1 or (high == 100 and kind == "ceiling")):
        return "fractional", 0.0, 1.0 if high <= 1 else 100.0
    return ("poisson", high, -1.0) if kind == "ceiling" else ("poisson", 0.0 if kind == "count" else low, 1.0)


def _fitted(suited: Suited, model: Model) -> Suited:
    """With the same effects, on the response's own scale, and robust errors.

    An effect whose coefficient runs off to infinity has none: no Wald test of it means anything.
    """
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    fit, design, respondent = model.fit, model.design, model.respondent
    if respondent is None or not model.contrasts.questions[0].steps:
        return suited
    y = (fit.observed - suited.shift) / suited.scale
    if design.absorbed or design.offset is not None or fit.n * fit.p**2 > _MOST_WORK:
        return suited
    columns = design.unweigh(fit.q)  # Orthogonal, so that Newton's steps are stable.
    link = families.Poisson() if suited.family == "poisson" else families.Binomial()
    try:
        with ignoring_warnings(), np.errstate(all="ignore"):
            glm = GLM(y, columns, link, var_weights=design.weights)
            start = _start(fit, link.link(y.mean()))
            results = glm.fit(
                start,
                method="newton",
                maxiter=30,
                tol=1e-8 * np.sqrt(fit.n),
                ridge_factor=0,
                max_start_irls=0,
                disp=False,
                **_errors(model),
            )
            covariance = results.cov_params()
    except (np.linalg.LinAlgError, ValueError):
        return suited
    linear = columns @ results.params
    if not np.isfinite(covariance).all() or np.median(np.abs(linear - np.median(linear))) >= _SEPARATED:
        return suited
    means = np.asarray(link.link.inverse(linear))
    variances = link.variance(means)
    certain = np.flatnonzero(variances < _CERTAIN * variances.mean())
    slopes = fit.r_inverse @ results.params
    own = respondent.own_coefficients(slopes)
    scale = Scale(
        respondent.averages.design.matrix.values() @ own,
        lambda z: suited.scale * link.link.inverse(z),
        lambda z: suited.scale * link.link.inverse_deriv(z),
        is_observed=False,
    )
    values, gradients = respondent.answer_on(scale, model.contrasts.questions, slopes)
    estimates = replace(estimates_of(gradients, replace(model.cov, of_effects=covariance)), values=values)
    estimates = estimates.without(_rest_on(certain, fit, model.directions))
    return replace(suited, estimates=estimates, means=suited.shift + suited.scale * means)


def _rest_on(rows: Array, fit: Fit, directions: Array) -> Array:
    """Whether each direction cannot be estimated without these rows."""
    shares, combinations = np.linalg.eigh(fit.q[rows].T @ fit.q[rows])
    along = directions @ combinations[:, shares > 1 - 1e-9]
    return np.asarray(sums_of_squares(along, axis=1) > 1e-12 * sums_of_squares(directions, axis=1))


def _start(fit: Fit, level: float) -> Array:
    return np.asarray(fit.q.T @ fit.design.weigh(np.full(fit.n, level)))


def _errors(model: Model) -> dict[str, object]:
    clusters = list(model.design.clusters.values()) or list(model.groups[:1])
    if not clusters:
        return {"cov_type": "HC0"}
    groups = np.column_stack([levels.without_unused().codes for levels in clusters])
    return {"cov_type": "cluster", "cov_kwds": {"groups": groups.squeeze()}}


def _is_disputed(suited: Suited, model: Model) -> bool:
    if suited.estimates is None:
        return False
    return gravest_change(model.estimates, suited.estimates, model.alpha) == Change.CLEARLY_OVERTURNED


def grade(suited: Suited | None, model: Model) -> Status:
    if suited is None:
        return "pass"
    if model.response.kind == "binary":
        return reached(model.has_classical_errors or _is_disputed(suited, model))
    return reached(suited.impossible >= _IMPOSSIBLE_SHARE * model.fit.n or _is_disputed(suited, model))


def gravest_grade(suited: Suited, model: Model) -> Status:
    """Whatever its symptoms. On average effects, least squares with robust errors is a sound choice."""
    if model.response.is_piled:
        return "fail"
    misleads = model.response.kind in ("count", "share") or _is_disputed(suited, model)
    return "fail" if model.has_classical_errors and misleads else "warn"


def tell(suited: Suited | None, model: Model, status: Status) -> Account:
    response = model.response
    if suited is None:
        return Account(f"{plain(model.design.response)} is a measure on a scale, as least squares assumes.")
    gist, agreement, harm = _kind(model), _agreement(suited, model), ""
    if suited.impossible:
        harm = f" The fit predicts an impossible value for {count(suited.impossible, 'row')}."
    if not is_raised(status):
        copes = "" if "disagrees" in agreement else ", but least squares copes with that here"
        return Account(f"{gist}{copes}.{harm}{agreement}")
    advice = f"Fit {SUITED_MODELS[suited.family]}"
    if response.is_piled and suited.family == "poisson":
        advice += ", or outside statsmodels a Tobit model if values beyond the bound were cut off"
        # Greene's (1981) approximation: the slopes shrink by the share of rows at the bound.
        flatter = percent(response.pile / model.fit.n)
        harm += f" If values beyond the bound were cut off, the slopes are roughly {flatter} too flat."
    return Account(f"{gist}.{harm}{agreement}", gist, f"{advice}.", plots=("bounds",))


def _kind(model: Model) -> str:
    response, name = model.response, plain(model.design.response)
    at_bound = f"{percent(response.pile / model.fit.n)} of the rows"
    match response.kind:
        case "binary":
            return f"{name} takes only two values"
        case "count" if response.low == 0 and response.pile >= _MANY_ZEROS * model.fit.n:
            return f"{name} is a count, and is 0 in {at_bound}"
        case "count":
            return f"{name} is a count"
        case "share":
            return f"{name} is a share, which cannot leave 0 to 1"
        case "ordinal":
            return f"{name} is a grade from {number(response.low, 1)} to {number(response.high, 1)}"
    bound = min(exact(response.bound), number(response.bound, 4), key=len)
    return f"{name} stops at a {response.kind} of {bound}, where {at_bound} lie"


def _agreement(suited: Suited, model: Model) -> str:
    if suited.estimates is None:
        return ""
    subject = f"A{SUITED_MODELS[suited.family][1:]}"

    def names(chosen: Array) -> str:
        return listing(dict.fromkeys(model.contrasts.questions[k].topic for k in np.flatnonzero(chosen)), 3)

    infinite = np.isnan(suited.estimates.values)
    lacks = f"has no finite estimate for {names(infinite)}, since some rows are predicted perfectly."
    if infinite.all():
        return f" {subject} {lacks}"
    differ = names(changes(model.estimates, suited.estimates, model.alpha) >= Change.OVERTURNED)
    verdict = f"disagrees on {differ}." if differ else "agrees on the signs and on what is significant."
    return f" {subject} {verdict} It {lacks}" if infinite.any() else f" {subject} {verdict}"


CHECK = Check("response", "Response", "the kind of response", "fit", examine, grade, tell, cured_by=("hc3",))
