"""Do rows share their errors, in groups or in time?"""

from dataclasses import dataclass, replace

import numpy as np

from regreport.fitting.covariance import Covariance
from regreport.fitting.rows import cluster_columns
from regreport.invocation import quoted
from regreport.verdict.change import ERRORS_OFF, Change, changes, gravest_change
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.evidence.groups import (
    AsTerm,
    Grouping,
    advised_clusters,
    differs_within,
    groupings_of,
)
from regreport.verdict.evidence.order import order_of
from regreport.verdict.evidence.serial import (
    AUTOCORRELATION,
    HAC_FAILS,
    LEAST_SHIFT,
    Serial,
    errors_for_time,
    serial_of,
    unit_to_cluster,
)
from regreport.verdict.evidence.suspects import MANY_GROUPS
from regreport.verdict.model import Model, once
from regreport.verdict.phrases import asked, coefficient, plain, sentence
from regreport.verdict.status import (
    FAIL_LEVEL,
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
from regreport.words import fixed, listing, number, p_clause, percent

# Shares of the residual variation from which a column that is left out explains much, and from which it is
# worth telling if it changes a conclusion. A category needs more, since all data has some that matter.
_GROUPS_EXPLAIN_MOST, _GROUPS_EXPLAIN_MUCH, _GROUPS_EXPLAIN_SOME = 2 / 3, 0.25, 0.10
_CATEGORY_EXPLAINS_MUCH, _CATEGORY_EXPLAINS_SOME = 0.5, 0.2
_MOSTLY_SHARED = 0.4  # The correlation within groups at which any error that is too small fails.
# Correlations between neighbours that also change the standard errors.
_AUTOCORRELATION_IF_IT_MATTERS = Limits(0.1, 0.25)
_FILE_ORDER_CORRELATION = 0.5  # In an order that nobody declared, which may mean nothing.
_LAGGED_CORRELATION = Limits(0.1, 0.2)  # Lower than otherwise, since it biases the estimates.
_SHIFT_SHARE = Limits(LEAST_SHIFT, 0.15)
_WORTH_A_REMARK = 0.2


@dataclass(frozen=True)
class Dependence:
    serial: Serial
    grouping: Grouping | None  # Where it is the gravest sign. Among equals it says more than an order does.


@once
def examine(model: Model) -> Dependence:
    serial = serial_of(model)
    gravest = max(groupings_of(model), key=lambda each: SEVERITY[_grade_groups(each, model)], default=None)
    if gravest is None:
        return Dependence(serial, None)
    status = _grade_groups(gravest, model)
    is_season = order_of(model).is_series and not gravest.wants_clusters and gravest.kind == "design"
    leads = is_raised(status) and (is_season or SEVERITY[status] >= SEVERITY[_grade_serial(serial, model)])
    return Dependence(serial, gravest if leads else None)


def grade(dependence: Dependence, model: Model) -> Status:
    by_order = _grade_serial(dependence.serial, model)
    if dependence.grouping is None:
        return by_order
    return worse(by_order, _grade_groups(dependence.grouping, model))


def _grade_groups(grouping: Grouping, model: Model) -> Status:
    if grouping.as_term is None or grouping.wants_clusters:
        status = by_size(grouping.p, grouping.ratio, ERRORS_OFF, model.alpha)
        if grouping.kind == "design":
            return "fail" if is_raised(status) and grouping.correlation >= _MOSTLY_SHARED else status
        if grouping.p >= model.alpha * FAIL_LEVEL:  # Most data has a few columns that could be such groups.
            return "pass"
        return status if grouping.size >= MANY_GROUPS else milder(status, "warn")
    share = grouping.as_term.share
    change = gravest_change(model.estimates, grouping.as_term.estimates, model.alpha)
    if grouping.kind != "design":
        overturns = change == Change.CLEARLY_OVERTURNED and share >= _CATEGORY_EXPLAINS_SOME
        return reached(overturns or share >= _CATEGORY_EXPLAINS_MUCH)
    is_much = share >= _GROUPS_EXPLAIN_MUCH and not model.cov.allows_dependence
    is_grave = change >= Change.OVERTURNED or share >= _GROUPS_EXPLAIN_MOST
    return reached(
        is_much or (change >= Change.OVERTURNED and share >= _GROUPS_EXPLAIN_SOME),
        is_much and is_grave and grouping.p < model.alpha * FAIL_LEVEL,
    )


def _grade_serial(serial: Serial, model: Model) -> Status:
    match serial.kind:
        case "few" | "sorted" | "repeats":
            return "skip"
        case "shift" | "trend":
            status = by_size(serial.p, serial.share, _SHIFT_SHARE, model.alpha)
        case "lagged" if serial.short_panel:
            return "warn"
        case "lagged":
            return by_size(serial.p, abs(serial.correlation), _LAGGED_CORRELATION, model.alpha)
        case _:
            status = _grade_correlation(serial, model)
    order = order_of(model)
    may_fail = order.is_time or (order.kind == "file" and order.is_series)
    return status if may_fail else milder(status, "warn")


def _grade_correlation(serial: Serial, model: Model) -> Status:
    size, time = abs(serial.correlation), order_of(model).time
    matters = serial.kind == "cycle" or serial.ratio >= ERRORS_OFF.warn
    limits = _AUTOCORRELATION_IF_IT_MATTERS if matters else AUTOCORRELATION
    status = by_size(serial.p, size, limits, model.alpha)
    if time is None and not order_of(model).is_series:
        upsets_errors = serial.correlation > 0 and serial.ratio >= ERRORS_OFF.fail
        is_plain = size >= _FILE_ORDER_CORRELATION or upsets_errors
        return reached(status == "fail" and is_plain and not model.cov.allows_dependence)
    if serial.covered:
        return milder(status, reached(model.has_hac_errors and serial.shortfall >= HAC_FAILS))
    if model.cov.allows_dependence or not (order_of(model).is_series or matters):
        return milder(status, "warn")
    return status


def is_minor(dependence: Dependence, model: Model) -> bool:
    """Tells whether the finding is only on the file's order, or on a category that changes no conclusion."""
    if (grouping := dependence.grouping) is None:
        return order_of(model).kind == "file" and not order_of(model).is_series
    if grouping.kind == "design" or grouping.as_term is None or grouping.wants_clusters:
        return False
    return gravest_change(model.estimates, grouping.as_term.estimates, model.alpha) < Change.OVERTURNED


def tell(dependence: Dependence, model: Model, status: Status) -> Account:
    serial, grouping, time = dependence.serial, dependence.grouping, order_of(model).time
    if grouping is not None:
        is_term = grouping.as_term is not None and not grouping.wants_clusters
        account = _tell_term(grouping, model) if is_term else _tell_clusters(grouping, model)
        return replace(account, plots=("residuals_group", "residuals_order"))
    match serial.kind:
        case "few":
            return Account("Too few rows to judge their order.")
        case "sorted":
            return Account(
                "The order of the rows was not tested, since it may come of sorting the file. Give "
                "--order-by if they have a time order."
            )
        case "repeats":
            return Account(
                f"{time and time.name} repeats, so the rows are not one series. Give --unit the column that "
                "tells the series apart."
            )
        case "shift":
            account = _tell_shift(serial, model)
        case "trend":
            account = _tell_trend(serial, model)
        case "lagged":
            account = _tell_lagged(serial, model, status)
        case _:
            account = _tell_correlation(serial, model, status)
    return replace(account, plots=("residuals_order",))


def _tell_term(grouping: Grouping, model: Model) -> Account:
    assert grouping.as_term is not None
    name = grouping.name
    gist = f"the model leaves out {name}, which explains {percent(grouping.as_term.share)} of what is left"
    figures = f"{grouping.size:,} groups, {p_clause(grouping.p)}"
    summary = f"{sentence(gist)} ({figures}). {_with_it(grouping.as_term, model)}"
    if not grouping.is_best_a_term:
        return Account(summary, gist, f"Allow for it with --cluster {quoted(name)}.")
    return Account(
        summary,
        gist,
        f"Does {name} belong in the model? Add it as a factor if it was settled beforehand, and not if it is "
        "an outcome too.",
    )


def _with_it(as_term: AsTerm, model: Model) -> str:
    """Says what the groups, as a term, do to the effect that they change most."""
    before, after = model.estimates, as_term.estimates
    moves = np.nan_to_num(np.abs(after.t - before.t))
    k = int(np.lexsort((moves, changes(before, after, model.alpha)))[-1])
    question = before.questions[k]
    first, second = (
        f"{number(each.values[k])} (standard error {number(each.errors[k], 2)})" for each in (before, after)
    )
    return f"With it, {asked(question)} goes from {first} to {second}."


def _tell_clusters(grouping: Grouping, model: Model) -> Account:
    name, figures = grouping.name, f"{grouping.size:,} groups"
    if not np.isnan(grouping.correlation):
        figures += f", correlation {fixed(grouping.correlation)}"
    columns = cluster_columns(model.problem.table, name)
    gist = f"rows with the same {listing(columns)} are not independent"
    if np.isnan(grouping.correlation):
        gist += ", even beside its fixed effects"
    summary = f"{sentence(gist)} ({figures}, {p_clause(grouping.p)})."
    if len(columns) > 1:
        summary += " That is if each such group is one plot or subject. Otherwise the two interact."
    if (clusters := advised_clusters(model, grouping)) is None:
        return Account(summary, gist, f"There are too few for two-way clusters, so add {name} as a factor.")
    estimate, ratio = _most_widened(model, model.with_errors("cluster", clusters))
    gist += f", so standard errors are up to {ratio} times too small"
    summary += f" Clustered, the standard error of {estimate} is {ratio} times as large."
    if grouping.as_term is not None and differs_within(model, grouping).any():
        summary += f" The groups also differ with the predictors, so {name} may belong in the model."
        summary += f" {_with_it(grouping.as_term, model)}"
    flags = " ".join(f"--cluster {quoted(column)}" for column in clusters)
    return Account(summary, gist, f"Allow for it with {flags}.")


def _most_widened(model: Model, cov: Covariance) -> tuple[str, str]:
    """Names the estimate whose standard error these errors widen most, and gives the ratio."""
    own = model.estimates
    ratios = np.nan_to_num(model.estimates_in(cov).errors / own.positive_errors)
    return asked(own.questions[ratios.argmax()]), fixed(ratios.max(), 1)


def _tell_trend(serial: Serial, model: Model) -> Account:
    time = order_of(model).time
    assert time is not None
    name = time.name
    gist = f"the model lacks a trend in {name}"
    summary = (
        f"{sentence(gist)}, which explains {percent(serial.share)} of what is left ({p_clause(serial.p)})."
    )
    return Account(summary, gist, f"Add {name}, so that a common trend is not taken for an effect.")


def _tell_shift(serial: Serial, model: Model) -> Account:
    time = order_of(model).time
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
        return Account(
            f"Beside the previous response, {previous}, neighbouring residuals have a correlation of "
            f"{fixed(serial.correlation)}."
        )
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
    time = order_of(model).time
    if time is None:
        return "file order"
    within = f" within each {time.unit_name}" if time.units else ""
    return f"the order of {time.name}{within}"


def _pattern(serial: Serial) -> str:
    if serial.kind == "cycle":
        return f"the residuals repeat every {serial.lag} steps"
    return f"neighbouring residuals {'go together' if serial.correlation > 0 else 'alternate'}"


def _tell_correlation(serial: Serial, model: Model, status: Status) -> Account:
    figures = f"correlation {fixed(serial.correlation)} at lag {serial.lag}"
    order = _order(model)
    if not is_raised(status):
        if serial.p >= model.alpha * WARN_LEVEL or abs(serial.correlation) < _WORTH_A_REMARK:
            return Account(f"The residuals were compared in {order} ({figures}, {p_clause(serial.p)}).")
        seen = f"The correlation of {fixed(serial.correlation)} at lag {serial.lag} in {order}"
        is_answered = serial.covered or model.cov.allows_dependence
        is_notable = not is_answered and order_of(model).time is not None
        remark = f"{_pattern(serial)} somewhat in {order}" if is_notable else ""
        return Account(f"{seen} {_why_harmless(serial, model)}.", remark)
    gist = f"{_pattern(serial)} in {order}"
    summary = f"{sentence(gist)} ({figures}, {p_clause(serial.p)})."
    if serial.kind == "cycle":
        return Account(summary, gist, f"Add the season, as a factor of {serial.lag} levels.")
    if (time := order_of(model).time) is None:
        return _in_file_order(Account(summary, gist), model)
    if unit := unit_to_cluster(model):
        estimate, ratio = _most_widened(model, errors_for_time(model))
        summary += f" Clustered by {unit}, the standard error of {estimate} is {ratio} times as large."
        advice = f"Allow for it with --cluster {quoted(unit)}."
    elif serial.shortfall >= HAC_FAILS:
        summary += (
            f" It lasts so long that even errors for series (HAC) may be {fixed(serial.shortfall, 1)} times "
            "too small."
        )
        advice = "Model the changes with diff(), or add the previous response with lag()."
    else:
        advice = "Use standard errors that allow for it (--cov-type HAC)."
        if serial.ratio >= ERRORS_OFF.warn:
            estimate, ratio = _most_widened(model, errors_for_time(model))
            summary += f" Allowing for it, the standard error of {estimate} is {ratio} times as large."
    if order_of(model).kind != "declared":
        advice = f"Give --order-by {quoted(time.name)}. {advice}"
    return Account(summary, gist, advice)


def _in_file_order(account: Account, model: Model) -> Account:
    if order_of(model).is_series:
        trends = f"{plain(model.design.response)} changes little from row to row, as a series does"
        summary = f"{account.summary} {trends}. Two such series look related whether they are or not."
        advice = "Add a column for the time, and give it to --order-by. Until then, trust no p-value here."
        return replace(account, summary=summary, advice=advice)
    advice = "If the order is time, give --order-by its column. If the rows come in groups, give --cluster."
    return replace(account, advice=advice)


def _why_harmless(serial: Serial, model: Model) -> str:
    if not (serial.covered or model.cov.allows_dependence):
        if serial.ratio >= ERRORS_OFF.warn:
            return "would widen the standard errors if that order is time, and --order-by then judges it"
        return "is too slight for a warning"
    if model.has_hac_errors and serial.shortfall >= ERRORS_OFF.warn:
        shortfall = fixed(serial.shortfall, 1)
        return f"is mostly allowed for, though those errors (HAC) may be {shortfall} times too small"
    return "is allowed for by the standard errors in use"


CHECK = Check(
    "independence",
    "Independence",
    "the dependence between rows",
    "assumptions",
    examine,
    grade,
    tell,
    plots=("residuals_order", "autocorrelation", "residuals_group"),
    is_minor=is_minor,
)
