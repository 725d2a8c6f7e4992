"""Reads from fitted results their family, response, weights and offset, in our terms."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from regreport.arrays import Array
from regreport.exceptions import ModelError
from regreport.fitting.design import ErrorSpec
from regreport.fitting.distributions import NegativeBinomial
from regreport.fitting.families import LEAST_SQUARES, Family, family_of
from regreport.fitting.responses import Response, is_fractional
from regreport.options import LINKS, ModelOptions
from regreport.words import listing

_DISCRETE = {
    "Logit": ("binomial", "logit"),
    "Probit": ("binomial", "probit"),
    "Poisson": ("poisson", "log"),
    "NegativeBinomial": ("negative_binomial", "log"),
    "NegativeBinomialP": ("negative_binomial", "log"),
}
GENERALISED_MODELS = ("GLM", *_DISCRETE)
_GLM_FAMILIES = {
    "Gaussian": "gaussian",
    "Binomial": "binomial",
    "Poisson": "poisson",
    "NegativeBinomial": "negative_binomial",
    "Gamma": "gamma",
}


@dataclass(frozen=True)
class FittedModel:
    """Describes fitted results. Each array has a value for each row of the fit."""

    family: Family
    response_name: str  # As a formula of ours spells it.
    response: Response
    weights: Array
    frequencies: Array | None = None
    offsets: dict[str, Array] = field(default_factory=dict)  # By "offset", or as a log by "exposure".
    scale: float | None = None  # A dispersion that the results take as known, and our family would not.
    observed_information: bool = False

    def errors(self, spec: ErrorSpec) -> ErrorSpec:
        if self.scale is not None and spec.kind == "classical":
            spec = replace(spec, keywords={"scale": self.scale})
        # A family with a fixed scale has normal p-values anyway, so the report need not mention them.
        use_t = None if self.family.fixes_scale and not spec.use_t else spec.use_t
        return replace(spec, use_t=use_t, observed_information=self.observed_information)


def describe_fitted(results: Any) -> FittedModel:
    model, kind = results.model, type(results.model).__name__
    y = np.array(model.endog, dtype=float)
    if kind not in GENERALISED_MODELS:
        return FittedModel(LEAST_SQUARES, str(model.data.ynames), Response(y), _per_row(model.weights, y))
    name, link = _DISCRETE.get(kind) or _of_glm(model)
    spelt, response = _response(model, y)
    weights = _per_row(getattr(model, "var_weights", 1), y)
    frequencies = _per_row(getattr(model, "freq_weights", 1), y)
    family = _family(name, link, results, response, weights)
    given = {key: getattr(model, key, None) for key in ("offset", "exposure")}
    offsets = {key: _per_row(own, y) for key, own in given.items() if own is not None and np.any(own)}
    scale = float(results.scale) if kind == "GLM" else 1.0
    is_pearsons = kind == "GLM" and np.isclose(scale, results.pearson_chi2 / results.df_resid, 1e-4, 0)
    is_our_scale = scale == 1 if family.fixes_scale else is_pearsons
    return FittedModel(
        family,
        spelt,
        response,
        weights,
        frequencies=None if (frequencies == 1).all() else frequencies,
        offsets=offsets,
        scale=None if is_our_scale else scale,
        observed_information=kind != "GLM" or results.method != "IRLS" or results.cov_type != "nonrobust",
    )


def _per_row(values: Any, y: Array) -> Array:
    return np.array(np.broadcast_to(values, len(y)), dtype=float)


def _of_glm(model: Any) -> tuple[str, str]:
    given, link = type(model.family).__name__, type(model.family.link).__name__
    name, ours = _GLM_FAMILIES.get(given), link.lower().replace("_", "").removesuffix("power")
    if name is None:
        raise ModelError(
            f"regreport fits no {given} family. The nearest is family='quasipoisson' for a response with "
            "zeros, and 'gamma' for a positive one: pass the formula and the data with that."
        )
    if ours not in LINKS[name]:
        raise ModelError(
            f"regreport fits no {name} model with the {link} link. Pass the formula and the data with "
            f"family={name!r}, which takes the {listing(LINKS[name], last='or')} link."
        )
    return name, ours


def _response(model: Any, y: Array) -> tuple[str, Response]:
    """Returns the response and its spelling. Of two columns, statsmodels takes the first for the event."""
    names = model.data.ynames
    if isinstance(names, str):
        return names, Response(y)
    levels = [re.fullmatch(r"(.*)\[(?:T\.)?(.*)\]", str(name)) for name in names]
    if levels[0] and levels[1] and (model.n_trials == 1).all():
        return f'I({levels[0][1]} == "{levels[0][2]}")', Response(y, (levels[1][2], levels[0][2]))
    return f"cbind({names[0]}, {names[1]})", Response(y, trials=_per_row(model.n_trials, y))


def _family(name: str, link: str, results: Any, response: Response, weights: Array) -> Family:
    model = results.model
    if name in ("binomial", "poisson"):
        counts = response.values * (weights if response.trials is None else response.trials)
        has_free_scale = type(model).__name__ == "GLM" and results.scale != 1
        if has_free_scale or (is_fractional(response.values).any() and is_fractional(counts).any()):
            name = f"quasi{name}"
    family = family_of(ModelOptions(family=name, link=link))
    if name != "negative_binomial":
        return family
    form = getattr(model, "loglike_method", "nb2")
    if form == "nb1" or getattr(model, "parameterization", 2) != 2:
        raise ModelError(
            "regreport fits the negative binomial whose variance is μ + μ²/θ, which is nb2. For a variance "
            "in proportion to the mean, pass the formula and the data with family='quasipoisson'."
        )
    if type(model).__name__ != "GLM" and form != "geometric":
        return family
    theta = 1.0 if form == "geometric" else 1 / model.family.alpha
    return replace(family, distribution=NegativeBinomial(link, theta, is_held=True))
