"""Adjusted means: the mean prediction with every row at one level."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.fitting.averages import Settings
from regreport.fitting.covariance import Covariance
from regreport.fitting.design import Design
from regreport.measures.columns import as_categories
from regreport.measures.topics import Respondent, Topic

_MOST_LEVELS = 200


@dataclass(frozen=True)
class Mean:
    level: str
    n: int  # Its rows, or their trials.
    events: float  # NaN where the response is no count of events.
    estimate: float
    ci_low: float
    ci_high: float


def adjusted_means(
    topic: Topic, respondent: Respondent | None, cov: Covariance, alpha: float
) -> tuple[Mean, ...]:
    """Returns the adjusted means of a factor, or of a number with two values, on the response's scale."""
    if respondent is None or len(topic.inputs) != 1:
        return ()
    expression, design = topic.inputs[0].expression, cov.fit.design
    values = respondent.averages.values(expression)
    levels = as_categories(values)
    if levels is None or len(levels.names) > _MOST_LEVELS:
        return ()
    cases, events = _cases_and_events(design)
    # The delta method knows only the normal law.
    critical = -special.ndtri(alpha / 2) if design.family.is_generalised else cov.critical(alpha)
    bounds = design.family.distribution.low, design.family.distribution.high
    means = []
    for code, name in enumerate(levels.names):
        rows = np.flatnonzero(levels.codes == code)
        estimate, error = _mean_at(respondent, cov, {expression: values.take(rows[:1])})
        low, high = np.clip([estimate - critical * error, estimate + critical * error], *bounds).tolist()
        means.append(Mean(name, round(cases[rows].sum()), float(events[rows].sum()), estimate, low, high))
    return tuple(means)


def _cases_and_events(design: Design) -> tuple[Array, Array]:
    outcomes, ones = design.outcomes, np.ones(design.n)
    if not outcomes.distribution.is_discrete:
        return ones, np.full(design.n, np.nan)
    return ones * outcomes.sizes if outcomes.has_binomial_trials else ones, np.round(outcomes.events, 9)


def _mean_at(respondent: Respondent, cov: Covariance, settings: Settings) -> tuple[float, float]:
    """Returns the mean and its standard error, which is NaN beside absorbed effects since they have none."""
    fit, averages = cov.fit, respondent.averages
    columns, as_they_are = respondent.on_the_fit(
        np.array([averages.means_at(settings), averages.means_at({})])
    )
    if np.isnan(columns).any():
        return np.nan, np.nan
    if fit.design.family.is_generalised:
        mean, gradient = respondent.mean_response.at(settings, hold_steps=False)
        gradients = respondent.on_the_fit(gradient[None])
    else:
        moved = (columns - as_they_are) @ fit.estimates + averages.mean(averages.offset_moves(settings))
        mean, gradients = float(averages.mean(fit.fitted) + moved), columns[None]
    return mean, np.nan if fit.design.absorbed else float(cov.std_errors_along(gradients @ fit.r_inverse)[0])
