"""Is the data fit for this model: long enough, and free of nearly empty levels and clusters?"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from regreport.fitting.design import Design
from regreport.fitting.fit import Fit
from regreport.fitting.rows import NO_EARLIER_ROW, describe_dropped
from regreport.verdict.change import ERRORS_OFF
from regreport.verdict.checks.check import Account, Check
from regreport.verdict.checks.row_words import numbers_of
from regreport.verdict.evidence.copies import copies_in
from regreport.verdict.evidence.leverage import RARE_LEVEL, is_balanced, unchecked_rows
from regreport.verdict.evidence.response import EVENTS_PER_COEFFICIENT, count_events
from regreport.verdict.evidence.shapes import is_a_table
from regreport.verdict.evidence.unknowns import unknowns_of
from regreport.verdict.model import Model
from regreport.verdict.phrases import asked, name_rows, plain, sentence
from regreport.verdict.status import SEVERITY, Limits, Status, reached, worse
from regreport.words import count, fixed, listing, percent, without_reference

_ROWS_PER_COEFFICIENT = Limits(2.2, 1.3)  # Austin and Steyerberg found two enough for sound intervals.
_RESIDUAL_DF = Limits(4, 3)
_COLUMNS_OF_BLOCKS = 4  # A factor as wide as this, beside other terms, is taken for subjects or blocks.
_DROPPED_SHARE = Limits(0.20, 0.50)
_EFFECTIVE_CLUSTERS = 3.0
JACKKNIFE_RATIO = 1.3  # Of the jackknife's errors to the usual clustered ones.
_MANY_CLUSTERS = 50  # Among so many, a smaller gap than ERRORS_OFF.fail is no sign of too few.
_ADVICE_ON_UNKNOWNS = {
    "aliased": "Leave out one of the two, or get rows in which they differ.",
    "apart": "Report the difference as an extrapolation, or get rows in which the groups overlap.",
    "cluster": "Do not rely on its p-value: clustered errors need several clusters on each side.",
}


@dataclass(frozen=True)
class DataFault:
    """This check is several small ones. Each function below gives one, or None."""

    status: Status
    account: Account
    is_basic: bool = False  # It comes before whatever the residuals show.


def _perfect(model: Model) -> DataFault | None:
    if not model.fit.perfect or not model.fit.df_residual:  # A saturated table is meant to be so.
        return None
    summary = (
        "The fit is perfect: the response is an exact function of the predictors, so there are no residuals "
        "to test."
    )
    advice = "Check that no predictor was computed from the response."
    return DataFault("warn", Account(summary, "the fit is perfect", advice))


def _copies(model: Model) -> DataFault | None:
    if (copies := copies_in(model)) is None:
        return None
    gist = f"{len(copies.positions):,} of the {model.fit.n:,} rows are copies of others"
    summary = (
        f"{gist}. If they are no new cases, the standard errors are about "
        f"{fixed(copies.ratio, 1)} times too small."
    )
    advice = "Find out how they came in, as by a join, and keep one of each."
    return DataFault(reached(True, copies.spoil_the_tests), Account(summary, gist, advice), is_basic=True)


def _few_events(model: Model) -> DataFault | None:
    """Counts the rarer of events and their absence, since that sets how much a model can learn."""
    fit, outcomes = model.fit, model.design.outcomes
    if not (fit.design.family.fixes_scale or outcomes.is_binary):
        return None
    events, noun = count_events(outcomes)
    slopes = fit.p - fit.has_constant
    each, limits = events / max(slopes, 1), EVENTS_PER_COEFFICIENT
    verb = "is" if events == 1 else "are"
    gist = f"{count(events, noun)} {verb} too few for {count(slopes, 'coefficient')}"
    summary = f"{gist}: the estimates tend to be too large, and their intervals are only rough."
    advice = "Add rows, or remove terms."
    if fit.design.fixed_effects and outcomes.is_binary:
        advice = "Matched sets or subjects take a conditional logit, which regreport does not fit."
    return DataFault(reached(each < limits.warn, each < limits.fail), Account(summary, gist, advice))


def _weights_as_cases(model: Model) -> DataFault | None:
    weights, ratio = model.design.outcomes.given_weights, model.weights_ratio
    if weights is None:
        return None
    gist = f"the weights make {model.fit.n:,} rows count as {weights.sum():,.0f} cases"
    size = f"{fixed(ratio, 1)} times too small" if ratio > 1 else f"{fixed(1 / ratio, 1)} times too large"
    summary = f"{sentence(gist)}. If they are survey weights, the standard errors are about {size}."
    advice = "Give counts of identical rows as --frequencies, and survey weights with --cov-type HC3."
    status = reached(max(ratio, 1 / ratio) >= ERRORS_OFF.warn)
    return DataFault(status, Account(summary, gist, advice), is_basic=True)


def _few_rows(model: Model) -> DataFault | None:
    fit, design = model.fit, model.design
    if design.family.fixes_scale:  # A table of counts has few rows, and needs none for its spread.
        return None
    # A level for each subject or block, as in a paired design, costs df and is no overfitting.
    factors = [t for t in design.terms if t.name in design.variables and design.variables[t.name].is_factor]
    widest = max((len(term.columns) for term in factors), default=0)
    blocks = fit.rank - fit.p
    if len(design.terms) > 1 and widest >= _COLUMNS_OF_BLOCKS:
        blocks += widest
    rows_each = (fit.n - blocks) / (fit.rank - blocks)
    if is_balanced(fit) and len(factors) == len([t for t in design.terms if len(t.variables) == 1]):
        rows_each = np.inf  # The terms of a complete design were fixed beforehand.
    status = reached(
        rows_each < _ROWS_PER_COEFFICIENT.warn or fit.df_residual < _RESIDUAL_DF.warn,
        rows_each < _ROWS_PER_COEFFICIENT.fail or fit.df_residual < _RESIDUAL_DF.fail,
    )
    gist = f"{count(fit.n, 'row')} are too few for {count(fit.rank, 'coefficient')}"
    summary = f"{gist}: the fit follows the noise, and the checks have little power."
    advice = "Add rows, or remove terms." if np.isfinite(rows_each) else "Add replicates."
    return DataFault(status, Account(summary, gist, advice))


def _dropped(model: Model) -> DataFault | None:
    design, dropped = model.design, model.design.dropped
    lost = dropped.total - dropped.by_cause.get(NO_EARLIER_ROW, 0)
    share = lost / (lost + design.n)
    account = Account(
        f"{describe_dropped(dropped)}, {percent(share)} of the data.",
        f"{percent(share)} of the rows were dropped",
        "The fit describes only the complete rows: find out why values are missing.",
        terms=tuple(name for name in dropped.by_cause if name in design.predictors),
    )
    return DataFault(reached(share >= _DROPPED_SHARE.warn, share >= _DROPPED_SHARE.fail), account)


def describe_aliases(fit: Fit) -> list[str]:
    absorbed, described = listing(fit.design.absorbed), []
    for alias in fit.aliases:
        if not alias.depends_on:
            reason = f"is absorbed by the effects of {absorbed}" if absorbed else "is zero in every row"
        elif alias.depends_on in (("Intercept",), ("const",)):
            reason = "is constant"
        else:
            reason = f"follows exactly from {listing(alias.depends_on)}"
            if absorbed:
                reason += " and the fixed effects"
        described.append(f"{alias.column.name} {reason}")
    return described


def _aliased(model: Model) -> DataFault | None:
    fit = model.fit
    if all(alias.column.term in fit.design.nuisance for alias in fit.aliases):
        return None
    reasons = describe_aliases(fit)
    if len(reasons) > 3:
        reasons[3:] = [f"and {len(reasons) - 3:,} more"]
    names = [without_reference(alias.column.label) for alias in fit.aliases]
    account = Account(
        f"Left out as redundant: {'; '.join(reasons)}.",
        f"{listing(names, 2)} {'is' if len(names) == 1 else 'are'} redundant",
        "The coefficients that remain carry the effect of what was left out, so do not read them alone.",
        terms=tuple(alias.column.term or alias.column.name for alias in fit.aliases),
    )
    return DataFault("warn", account)


def _rare_levels(model: Model) -> DataFault | None:
    design, sentences = model.design, {}
    if is_a_table(design):  # Each row holds many cases.
        return None
    in_focus = model.topics.contrasts.sources
    for name, variable in design.variables.items():
        if not variable.is_factor or name in design.nuisance or variable.sources.isdisjoint(in_focus):
            continue
        levels = variable.levels().without_unused()
        rare = np.flatnonzero(levels.counts <= RARE_LEVEL)
        # Where most levels are as small, as with pairs, that is the design and no accident.
        if len(rare) and (np.median(levels.counts) > RARE_LEVEL or levels.counts.min() == 1):
            shown = listing((f"{levels.names[i]} ({count(int(levels.counts[i]), 'row')})" for i in rare), 4)
            sentences[name] = f"{plain(name)} has rare levels: {shown}."
    if not sentences:
        return None
    gist = f"{plain(next(iter(sentences)))} has rare levels"
    advice = "Merge a rare level with a similar one, or do not read its coefficient."
    return DataFault("warn", Account(" ".join(sentences.values()), gist, advice, terms=tuple(sentences)))


def _fitted_exactly(model: Model) -> DataFault | None:
    design = model.design
    told_elsewhere = [*unchecked_rows(model), *model.fit.separated]
    alone = np.setdiff1d(np.flatnonzero(np.isnan(model.fit.slack)), told_elsewhere)
    say_in_effects = np.abs(model.fit.q[alone] @ model.directions.T).max(axis=1)
    alone = alone[say_in_effects > 1e-9 * np.abs(model.directions).max()]
    if not len(alone) or design.fixed_effects or not model.fit.df_residual:
        return None
    gist = f"{name_rows(design, alone)} {'has' if len(alone) == 1 else 'have'} a leverage of 1"
    summary = (
        f"{sentence(gist)}: such a row has a coefficient to itself and is fitted exactly, so its deletion "
        "measures are undefined."
    )
    return DataFault("warn", Account(summary, gist, rows=numbers_of(model, alone)))


def _unknown_effects(model: Model) -> DataFault | None:
    """Names the effects that the data cannot show, unless separation or few events say so already."""
    unknowns = [each for each in unknowns_of(model).values() if each.kind in _ADVICE_ON_UNKNOWNS]
    if not unknowns:
        return None
    first, name = unknowns[0], plain(unknowns[0].topic.name)
    gist = f"the data cannot show the effect of {listing((plain(each.topic.name) for each in unknowns), 3)}"
    summary = f"The data cannot show the effect of {name}: {first.reason}."
    terms = tuple(each.topic.name for each in unknowns)
    status: Status = "fail" if first.kind == "aliased" and model.problem.options.focus else "warn"
    account = Account(summary, gist, _ADVICE_ON_UNKNOWNS[first.kind], terms=terms)
    return DataFault(status, account, is_basic=True)


def _effective_clusters(model: Model, k: int) -> float:
    information = (model.fit.q @ model.directions[k]) ** 2
    information /= information.sum()
    shares = (np.bincount(levels.codes, information) for levels in model.design.clusters.values())
    return min(float(1 / (each @ each)) for each in shares)


def _few_clusters(model: Model) -> DataFault | None:
    if not model.clusters:
        return None
    clusters, questions = model.clusters[0], model.contrasts.questions
    ratios = model.jackknife_errors(clusters) / model.estimates.positive_errors[model.watched]
    known = {k: ratio for k, ratio in zip(model.watched, ratios, strict=True) if np.isfinite(ratio)}
    if not known:
        return None
    worst = max(known, key=known.__getitem__)
    is_few = any(_effective_clusters(model, k) < _EFFECTIVE_CLUSTERS for k in known)
    limit = JACKKNIFE_RATIO if len(clusters.levels.names) < _MANY_CLUSTERS else ERRORS_OFF.fail
    if not is_few and known[worst] < limit:
        return None
    gist = "the clusters are too few or too unequal for the usual clustered errors"
    summary = (
        f"{sentence(gist)}: the jackknife error of {asked(questions[worst])} is "
        f"{fixed(known[worst], 1)} times as large."
    )
    advice = "Quote the jackknife errors, which the report gives beside the usual ones."
    return DataFault("warn", Account(summary, gist, advice))


def _doubts_in_reading(model: Model) -> DataFault | None:
    warnings = model.problem.warnings
    if not warnings:
        return None
    opening = warnings[0].split(". ")[0].split(": ")[0].rstrip(".")
    gist = opening.replace("The last", "the last").replace("The row", "row")
    return DataFault("warn", Account(" ".join(warnings), gist), is_basic=True)


_FAULTS: tuple[Callable[[Model], DataFault | None], ...] = (
    _perfect,
    _copies,
    _unknown_effects,
    _few_rows,
    _few_events,
    _weights_as_cases,
    _dropped,
    _aliased,
    _rare_levels,
    _fitted_exactly,
    _few_clusters,
    _doubts_in_reading,
)


def examine(model: Model) -> list[DataFault]:
    """Returns the faults that warn or fail, the gravest first."""
    faults = (fault for look in _FAULTS if (fault := look(model)) is not None and fault.status != "pass")
    return sorted(faults, key=lambda fault: (-SEVERITY[fault.status], not fault.is_basic))


def grade(faults: list[DataFault], model: Model) -> Status:
    return worse("pass", *(fault.status for fault in faults))


def is_minor(faults: list[DataFault], model: Model) -> bool:
    return not faults[0].is_basic and faults[0].status != "fail"


def _assumed_exposure(design: Design) -> tuple[str, ...]:
    if design.family.response_kind != "counts" or design.offset is not None or np.ptp(design.cases):
        return ()
    return ("Every row is taken as observed for equally long; if not, add + offset(log(exposure)).",)


def tell(faults: list[DataFault], model: Model, status: Status) -> Account:
    design, guesses = model.design, (*_assumed_exposure(model.design), *model.problem.source.guesses)
    if not faults:
        dropped = describe_dropped(design.dropped) if design.dropped.total else "none dropped"
        rows = count(design.n, "row")
        if design.family.fixes_scale:
            rows += f" with {count(*count_events(design.outcomes))}"
        size = f"{rows} for {count(model.fit.rank, 'coefficient')}; {dropped}."
        return Account(" ".join([size, *guesses]))
    accounts = [fault.account for fault in faults]
    return Account(
        " ".join([*(account.summary for account in accounts), *guesses]),
        accounts[0].gist,
        " ".join(account.advice for account in accounts if account.advice) or None,
        tuple(row for account in accounts for row in account.rows),
        tuple(dict.fromkeys(term for account in accounts for term in account.terms)),
    )


CHECK = Check(
    "data",
    "Data",
    "the doubts about the data",
    "fit",
    examine,
    grade,
    tell,
    needs_residuals=False,
    is_minor=is_minor,
)
