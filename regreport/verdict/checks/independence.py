"""Do rows share their errors, in groups or in time?"""

from dataclasses import dataclass, replace

import numpy as np

from regreport.verdict.change import ERRORS_OFF
from regreport.verdict.check import Account, Check
from regreport.verdict.model import Model
from regreport.verdict.moves.move import IN_TIME, SCALES, SHAPES, Move
from regreport.verdict.status import (
    SEVERITY,
    WARN_LEVEL,
    Limits,
    Status,
    by_size,
    is_raised,
    milder,
    reached,
    worse,
)
from regreport.verdict.survey.groups import Grouping
from regreport.verdict.survey.serial import (
    AUTOCORRELATION,
    AUTOCORRELATION_IF_IT_MATTERS,
    LEVEL_SHIFT_SHARE,
    Serial,
    survey_serial,
)
from regreport.verdict.wording.phrases import asked, coefficient, plain, sentence
from regreport.words import fixed, number, p_clause

_SHARED_WITHIN_GROUPS = 0.25  # An intraclass correlation that warns whatever it does to the errors.
_FILE_ORDER_CORRELATION = 0.5  # The same for neighbours in an order that nobody declared.
_LAGGED_CORRELATION = Limits(0.1, 0.2)  # Lower than otherwise, since it biases the estimates.
# How many times too small even HAC errors may be: to be mentioned, and to warn.
_HAC_FALLS_SHORT, HAC_FAILS = 1.2, 1.6


@dataclass(frozen=True)
class Dependence:
    serial: Serial
    grouping: Grouping | None  # Where it is the gravest sign. Among equals it says more than an order does.


def examine(model: Model) -> Dependence:
    serial = survey_serial(model)
    gravest = max(model.groupings, key=lambda each: SEVERITY[_grade_groups(each, model)], default=None)
    if gravest is None:
        return Dependence(serial, None)
    status = _grade_groups(gravest, model)
    leads = is_raised(status) and SEVERITY[status] >= SEVERITY[_grade_serial(serial, model)]
    return Dependence(serial, gravest if leads else None)


def grade(dependence: Dependence, model: Model) -> Status:
    if dependence.grouping is not None:
        return _grade_groups(dependence.grouping, model)
    return _grade_serial(dependence.serial, model)


def _grade_groups(grouping: Grouping, model: Model) -> Status:
    status = by_size(grouping.p, grouping.ratio, ERRORS_OFF, model.alpha)
    if grouping.correlation >= _SHARED_WITHIN_GROUPS and not model.cov.allows_dependence:
        status = worse(status, "warn")
    return status if grouping.by_design else milder(status, "warn")


def _grade_serial(serial: Serial, model: Model) -> Status:
    match serial.kind:
        case "few" | "sorted" | "repeats":
            return "skip"
        case "shift":
            return by_size(serial.p, serial.share, LEVEL_SHIFT_SHARE, model.alpha)
        case "lagged" if serial.short_panel:
            return "warn"
        case "lagged":
            return by_size(serial.p, abs(serial.correlation), _LAGGED_CORRELATION, model.alpha)
    return _grade_correlation(serial, model)


def _grade_correlation(serial: Serial, model: Model) -> Status:
    size, time = abs(serial.correlation), model.design.time
    matters = serial.kind == "cycle" or serial.ratio >= ERRORS_OFF.warn
    status = by_size(
        serial.p, size, AUTOCORRELATION_IF_IT_MATTERS if matters else AUTOCORRELATION, model.alpha
    )
    if time is None:  # The order of a file may mean nothing.
        is_plain = size >= _FILE_ORDER_CORRELATION or (matters and serial.correlation > 0)
        return reached(status == "fail" and is_plain and not model.cov.allows_dependence)
    if serial.covered:
        return milder(status, reached(_has_hac_errors(model) and serial.shortfall >= HAC_FAILS))
    if model.cov.allows_dependence or not (time.is_one_series or matters):
        return milder(status, "warn")
    return status


def _has_hac_errors(model: Model) -> bool:
    return model.cov.kind.lower().startswith("hac")


def tell(dependence: Dependence, model: Model, status: Status) -> Account:
    serial, time = dependence.serial, model.design.time
    if dependence.grouping is not None:
        return replace(_tell_groups(dependence.grouping, model), plots=("residuals_group", "residuals_order"))
    match serial.kind:
        case "few":
            return Account("Too few rows to judge their order.")
        case "sorted":
            return Account(
                "The rows are sorted by the response or repeated, so their order says nothing. Give "
                "--order-by if they have a time order."
            )
        case "repeats":
            return Account(
                f"{time and time.name} repeats, so the rows are not one series. Give --unit the column that "
                "tells the series apart."
            )
        case "shift":
            account = _tell_shift(serial, model)
        case "lagged":
            account = _tell_lagged(serial, model, status)
        case _:
            account = _tell_correlation(serial, model, status)
    return replace(account, plots=("residuals_order",))


def _tell_groups(grouping: Grouping, model: Model) -> Account:
    name = grouping.name
    figures = f"{np.count_nonzero(grouping.levels.counts):,} groups"
    if not np.isnan(grouping.correlation):
        figures += f", correlation {fixed(grouping.correlation)}"
    gist = f"rows with the same {name} are not independent"
    summary = f"{sentence(gist)} ({figures}, {p_clause(grouping.p)})."
    if grouping.ratio >= ERRORS_OFF.warn:
        gist += f", so standard errors are up to {fixed(grouping.ratio, 1)} times too small"
        summary += _too_small(model, grouping.column, grouping.ratio)
    else:
        summary += " The standard errors assume that they are."
    advice = f"Allow for it with --cluster {name}, or absorb it with | {name} at the end of the formula."
    return Account(summary, gist, advice)


def _too_small(model: Model, k: int, ratio: float) -> str:
    estimate = asked(model.contrasts.questions[k])
    return f" The standard error of {estimate} should be {fixed(ratio, 1)} times as large."


def _tell_shift(serial: Serial, model: Model) -> Account:
    time = model.design.time
    assert time is not None
    gist = (
        f"the level of {plain(model.design.response)} {'rises' if serial.size > 0 else 'drops'} after "
        f"{time.name} {time.spell(serial.after)}"
    )
    summary = f"{sentence(gist)}, by {number(abs(serial.size))}, and stays there ({p_clause(serial.p)})."
    return Account(summary, gist, "Find out what changed then, and give the model a term for it.")


def _tell_lagged(serial: Serial, model: Model, status: Status) -> Account:
    previous = coefficient(model.design, serial.column)
    if serial.short_panel:
        gist = f"with few times for each unit, the fixed effects bias the coefficient of {previous} downwards"
        advice = (
            "Use an estimator for dynamic panels, such as Arellano and Bond's, or leave the previous "
            "response out."
        )
        return Account(f"{sentence(gist)}.", gist, advice)
    if not is_raised(status):
        return Account(f"Beside the previous response, {previous}, no serial pattern that matters is left.")
    gist = (
        f"the errors are still correlated beside the previous response, {previous}, which biases the "
        "estimates"
    )
    summary = (
        f"{sentence(gist)} (correlation {fixed(serial.correlation)}, {p_clause(serial.p)}). No choice of "
        "standard errors mends that."
    )
    if model.design.time is None:
        advice = "Add earlier values until the correlation is gone: give --order-by, and use lag()."
    else:
        advice = "Add earlier values until the correlation is gone, or leave the previous response out."
    return Account(summary, gist, advice)


def _order(model: Model) -> str:
    time = model.design.time
    if time is None:
        return "file order"
    return (
        f"the order of {time.name} within each {time.unit_name}"
        if time.units
        else f"the order of {time.name}"
    )


def _pattern(serial: Serial) -> str:
    if serial.kind == "cycle":
        return f"the residuals repeat every {serial.lag} steps"
    return f"neighbouring residuals {'go together' if serial.correlation > 0 else 'alternate'}"


def _tell_correlation(serial: Serial, model: Model, status: Status) -> Account:
    figures = f"lag-{serial.lag} correlation {fixed(serial.correlation)}"
    if not is_raised(status):
        if serial.p >= model.alpha * WARN_LEVEL or abs(serial.correlation) < AUTOCORRELATION.warn:
            return Account(f"No serial pattern that matters in {_order(model)} ({figures}).")
        return Account(
            f"The correlation of {fixed(serial.correlation)} at lag {serial.lag} in {_order(model)} "
            f"{_why_harmless(serial, model)}."
        )
    gist = f"{_pattern(serial)} in {_order(model)}"
    summary = f"{sentence(gist)} ({figures}, {p_clause(serial.p)})."
    if serial.kind == "cycle":
        return Account(summary, gist, f"Add the season, as a factor of {serial.lag} levels.")
    if serial.shortfall >= HAC_FAILS and model.design.time is not None:
        summary += (
            f" It lasts so long that even HAC errors may be {fixed(serial.shortfall, 1)} times too small."
        )
        return Account(
            summary, gist, "Model the changes with diff(), or add the previous response with lag()."
        )
    if serial.ratio >= ERRORS_OFF.warn:
        summary += _too_small(model, serial.column, serial.ratio)
    if model.design.time is None:
        advice = (
            "If the order is time, give --order-by its column. If the rows come in groups, give --cluster."
        )
        return Account(summary, gist, advice)
    return Account(summary, gist, "Use --cov-type HAC, which allows for it.")


def _why_harmless(serial: Serial, model: Model) -> str:
    if not (serial.covered or model.cov.allows_dependence):
        return "leaves the standard errors about right"
    if _has_hac_errors(model) and serial.shortfall >= _HAC_FALLS_SHORT:
        return (
            f"is mostly allowed for, though the HAC errors may be {fixed(serial.shortfall, 1)} times too "
            "small"
        )
    return "is allowed for by the standard errors in use"


def tell_with_step(account: Account, dependence: Dependence, model: Model, move: Move) -> Account:
    if move.kind != "trend" or dependence.grouping or dependence.serial.kind not in ("neighbours", "cycle"):
        return account
    gist = f"the model lacks a trend in {plain(move.about[0])}, and {_pattern(dependence.serial)}"
    return replace(account, gist=gist)


CHECK = Check(
    "independence",
    "Independence",
    "the dependence between rows",
    "assumptions",
    examine,
    grade,
    tell,
    plots=("residuals_order", "autocorrelation", "residuals_group"),
    cured_by=(*IN_TIME, "cluster", "hac"),
    explained_by=(*SCALES, *SHAPES, "weights"),
    tell_with_step=tell_with_step,
    retest=lambda _, other: other.serial.p,
)
