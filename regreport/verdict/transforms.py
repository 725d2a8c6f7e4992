"""Powers of the response and logs of predictors, as remedies."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from regreport.arrays import Array
from regreport.fitting.design import Design, Variable
from regreport.formula.terms import formula_text
from regreport.reading.columns import Numbers
from regreport.verdict.trial import Remedy, Trial
from regreport.words import listing

# In order of preference: a later power must fit clearly better.
_POWERS = {
    0.0: "log({})",
    0.5: "sqrt({})",
    -1.0: "I(1/{})",
    1 / 3: "cbrt({})",
    -0.5: "I(1/sqrt({}))",
    2.0: "I({}^2)",
}
_CLEARLY_BETTER = 3.84
_LOG_RANGE = 5
_CAUSES = ("linearity", "constant_variance", "normality")


def remedies(trial: Trial) -> Iterator[Remedy]:
    design = trial.design
    if not design.intercept:
        return
    logged = _loggable(design)
    for names in ([], logged) if logged else ([],):
        base = Trial.fitting(_transformed(design, 1.0, names)) if names else trial
        power = _box_cox(base)
        if power == 1 and not names:
            continue
        tried = base if power == 1 else Trial.fitting(_transformed(design, power, names))
        log_slope = None if power == 1 else (power - 1) * _logs(design.y)
        cost = (power != 1) + len(names) / 2
        if tried.deviance(log_slope=log_slope) + cost * np.log(design.n) >= trial.deviance():
            continue
        response = design.response if power == 1 else _POWERS[power].format(design.response)
        terms = [f"log({term.name})" if term.name in names else term.name for term in design.terms]
        changed = [response] * (power != 1) + [f"log({name})" for name in names]
        yield Remedy(
            _CAUSES if power != 1 else _CAUSES[:1],
            tried,
            cost,
            f"{listing(changed)} {'is' if len(changed) == 1 else 'are'} used",
            f"Use {listing(changed)}" + (", the Box-Cox choice." if power != 1 and not names else "."),
            formula_text(response, terms, True),
            reapply=partial(_transformed, power=power, names=names),
            log_slope=log_slope,
        )


def _power_of(y: Array, power: float) -> Array:
    with np.errstate(all="ignore"):
        return np.log(y) if power == 0 else np.asarray(y**power / power)


def _logs(y: Array) -> Array:
    """A zero stands for anything up to half the smallest value, which keeps the likelihood finite."""
    return np.asarray(np.log(np.maximum(y, y[y > 0].min() / 2)))


def _box_cox(trial: Trial) -> float:
    """The simple power of the response that fits best."""
    design, fit = trial.design, trial.fit
    y = design.y
    if y.min() < 0 or ("(" in design.response and not design.response.startswith("`")) or fit.perfect:
        return 1.0
    log_sum = float(_logs(y).sum())
    best, least = 1.0, fit.n * np.log(fit.sse)
    for power in _POWERS if y.min() > 0 else (0.5,):
        sse = np.sum(fit.residualise(design.centre(_power_of(y, power))) ** 2)
        deviance = fit.n * np.log(max(sse, 1e-300)) - 2 * (power - 1) * log_sum
        if deviance < least - _CLEARLY_BETTER:
            best, least = power, deviance
    return best


def _loggable(design: Design) -> list[str]:
    """Positive predictors with a long right tail, which stand in no other term."""
    names = []
    for term in design.terms:
        variable = design.predictors.get(term.name)
        if variable is None or (x := variable.vector) is None or not 0 < _LOG_RANGE * x.min() < x.max():
            continue
        uses = sum(term.name in other.sources for other in design.variables.values())
        if (
            uses == 1
            and not any(other.contains(term) for other in design.terms)
            and x.mean() > np.median(x) + 0.1 * x.std()
        ):
            names.append(term.name)
    return names


def _transformed(design: Design, power: float, names: list[str]) -> Design:
    if names:
        matrix, variables = design.matrix.copy(order="F"), dict(design.variables)
        for term in design.terms:
            if term.name in names:
                matrix[:, term.columns[0]] = logs = _power_of(matrix[:, term.columns[0]], 0)
                variables[term.name] = Variable(term.name, Numbers(logs), variables[term.name].sources)
        design = replace(design, matrix=matrix, variables=variables)
    return design if power == 1 else replace(design, y=_power_of(design.y, power))
