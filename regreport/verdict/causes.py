"""Works out which finding explains the others, by trying each remedy and seeing what it clears."""

from dataclasses import dataclass, field
from types import ModuleType

import numpy as np

from regreport.arrays import Array, all_but, largest
from regreport.errors import ModelError
from regreport.fitting.fit import Fit
from regreport.measures.deletion import Deletion
from regreport.measures.robust import RobustFit, robust_fit
from regreport.verdict import independence, linearity, normality, thresholds, transforms, variance
from regreport.verdict.check import SEVERITY, Case, Status, worse
from regreport.verdict.influence import Influence, find_influence
from regreport.verdict.trial import Evidence, Remedy, Trial
from regreport.verdict.unusual import Outliers, Removal, find_outliers, log_choose

# Each has NAME, assess, remedies and describe.
ASSUMPTIONS: dict[str, ModuleType] = {
    module.NAME: module for module in (linearity, variance, independence, normality)
}
ROWS = "rows"
_FEW_ROWS = 500  # Up to here, a true finding can fade from the other rows for lack of power.


@dataclass(frozen=True)
class Rows:
    """What the outlier and influence checks found, and the rows that the graver of them names."""

    outliers: Outliers
    influence: Influence
    status: Status
    removal: Removal

    @classmethod
    def of(cls, outliers: Outliers, alpha: float) -> "Rows":
        influence, group = find_influence(outliers.fit, outliers, alpha), outliers.status(alpha)
        removal = outliers if SEVERITY[group] > SEVERITY[influence.status] else influence.removal
        if group == influence.status != "pass" and removal is not outliers:
            removal = Removal(outliers.fit, np.union1d(removal.positions, outliers.positions))
        return cls(outliers, influence, worse(group, influence.status), removal)

    @classmethod
    def found_in(cls, fit: Fit, robust: RobustFit | None, alpha: float) -> "Rows":
        rows = cls.of(find_outliers(fit, robust, alpha), alpha)
        group, driving = rows.outliers.positions, rows.influence.removal
        rides_on_it = (
            rows.influence.status == "fail"
            and rows.outliers.status(alpha) == "warn"
            and len(group) > len(driving.positions)
        )
        # A doubtful group around a row that drives the fit must stand without that row.
        if (
            rides_on_it
            and (rest := driving.clean) is not None
            and find_outliers(rest, robust_fit(rest), alpha).status(alpha) == "pass"
        ):
            return cls.of(Outliers(fit, group[:0]), alpha)
        return rows


@dataclass(frozen=True)
class Answer:
    """A remedy, the check that it answers, what it clears, and the checks that it newly fails."""

    cause: str
    remedy: Remedy
    cleared: frozenset[str]
    eased: bool
    new_faults: tuple[str, ...]
    competitive: bool  # It fits about as well as the best remedy.


@dataclass
class Diagnosis:
    rows: Rows
    evidence: dict[str, tuple[Trial, Evidence]]
    follows: dict[str, tuple[str, str]] = field(
        default_factory=dict
    )  # Finding: its cause, and what clears it.
    answers: dict[str, Answer] = field(default_factory=dict)
    without_rows: set[str] = field(default_factory=set)  # Findings that are judged without the unusual rows.
    alternative: Answer | None = None  # A change of model under which a row that drives the fit is ordinary.
    first: str | None = None  # A finding that accounts for more than the unusual rows do.


def diagnose_causes(case: Case) -> Diagnosis:
    trial = Trial.of(case.fit)
    evidence = _assess(trial, case)
    rows = Rows.found_in(case.fit, case.robust, case.alpha)
    diagnosis = Diagnosis(rows, {name: (trial, found) for name, found in evidence.items()})
    raised = {name: found for name, found in evidence.items() if found.raised}
    if rows.status == "pass" or rows.removal.clean is None:
        _adopt(diagnosis, _answers(_remedies(trial, raised, case), raised, None, case))
        return diagnosis

    # A finding that the other rows show too is the model's own, and may be what makes the rows stand out.
    bulk = Trial.of(rows.removal.clean)
    in_bulk = _assess(bulk, case)
    own = {name: found for name, found in raised.items() if _persists(found, in_bulk[name])}
    suspects = raised if case.fit.n <= _FEW_ROWS else own
    # A small noisy group has few rows left to show it, once its extremes are taken out.
    noisy = variance.in_noisiest_level(trial, evidence[variance.NAME], rows.removal.positions)
    remedies = [
        remedy
        for remedy in _remedies(trial, suspects, case)
        if _helps_other_rows(remedy, bulk, rows.removal)
        or (noisy and remedy.causes == (variance.NAME,) and remedy.bic < _bic_without(bulk, rows.removal))
    ]
    answers = [answer for answer in _answers(remedies, raised, rows, case) if answer.cause in suspects]
    alternative = None
    if len(rows.removal.positions) == 1 and _cooks_d(case.fit).max() >= 1:
        # One row that drives the fit is the simpler account of whatever no longer fails without it.
        alternative = next((a for a in answers if ROWS in a.cleared and a.remedy.advice), None)
        answers = [answer for answer in answers if in_bulk[answer.cause].status == "fail"]
    if any(ROWS in answer.cleared and answer.competitive for answer in answers):
        _adopt(
            diagnosis,
            sorted(answers, key=lambda answer: (not answer.competitive, ROWS not in answer.cleared)),
        )
        own |= {cause: raised[cause] for cause, _ in diagnosis.follows.values()}
    elif (normality.NAME in own and _tails_explain(case, rows.removal)) or (
        normality.NAME in raised and normality.chance_counts(case.fit, rows.removal.positions, case.alpha)
    ):
        own[normality.NAME] = raised[normality.NAME]
        _adopt(diagnosis, [answer for answer in answers if answer.cause in own])
        diagnosis.follows[ROWS] = diagnosis.follows.get(
            normality.NAME, (normality.NAME, "the long tail is allowed for")
        )
    else:
        if answers and answers[0].remedy.bic < _bic_without(bulk, rows.removal):
            diagnosis.first = answers[0].cause
        diagnosis.alternative = alternative
        _judge_without_rows(diagnosis, bulk, in_bulk, own, case)
    for name in raised.keys() - own.keys() - diagnosis.follows.keys() - diagnosis.without_rows:
        diagnosis.follows[name] = diagnosis.follows.get(ROWS, (ROWS, ""))
    return diagnosis


def _assess(trial: Trial, case: Case) -> dict[str, Evidence]:
    return {
        name: Evidence("skip") if trial.fit.perfect else module.assess(trial, case)
        for name, module in ASSUMPTIONS.items()
    }


def _persists(found: Evidence, in_bulk: Evidence) -> bool:
    # Judged by the one test that it rests on too, since trimming the extremes weakens any finding.
    return in_bulk.raised or in_bulk.uncorrected.get(found.key, 1.0) < thresholds.PERSISTS


def _helps_other_rows(remedy: Remedy, bulk: Trial, removal: Removal) -> bool:
    """A curve can bend through any remote group. It is the cause only if the rest fit better too."""
    # Their most influential row is left out, since it may be a straggler from the same group.
    kept = all_but(bulk.fit.n, largest(_cooks_d(bulk.fit), 1))
    others = all_but(removal.fit.n, removal.positions)[kept]
    return (
        remedy.trial.deviance(others, remedy.log_slope)
        < bulk.deviance(kept) - thresholds.GAIN_PER_PARAMETER * remedy.cost
    )


def _bic_without(bulk: Trial, removal: Removal) -> float:
    """Of the model in which the rows are simply wrong, each by as much as it is off."""
    misses = (
        removal.fit.design.unweigh(np.ones(removal.fit.n))[removal.positions]
        * Deletion(removal.fit, removal.positions).residuals
    )
    return float(
        bulk.deviance() + np.log(misses**2 + 1e-300).sum() + 2 * log_choose(removal.fit.n, len(misses))
    )


def _tails_explain(case: Case, removal: Removal) -> bool:
    """A tail's rows lie anywhere among the predictors; a masked group sits together, and moves the fit."""
    fit, positions = case.fit, removal.positions
    pull = (fit.q[positions].T @ np.sign(fit.errors[positions]))[fit.design.intercept :]
    scattered = pull @ pull < 4 * len(positions) * fit.p / fit.n
    residuals = fit.errors if case.robust is None else case.robust.residuals
    return (scattered or removal.largest_shift < thresholds.GROUP_SHIFT) and normality.tail_accounts_for(
        residuals, positions, case.alpha
    )


def _judge_without_rows(
    diagnosis: Diagnosis, bulk: Trial, in_bulk: dict[str, Evidence], own: dict[str, Evidence], case: Case
) -> None:
    """The rows are a fault of their own, which may have hidden or exaggerated others."""
    raised = {
        name: found
        for name, found in in_bulk.items()
        if found.status == "fail" or (found.raised and name in own)
    }
    diagnosis.evidence |= {name: (bulk, found) for name, found in raised.items()}
    diagnosis.without_rows = set(raised)
    for name in own.keys() - raised.keys():
        del own[name]
    answers = _answers(_remedies(bulk, raised, case), raised, None, case)
    _adopt(diagnosis, answers)
    named = diagnosis.rows.outliers.positions
    if answers and answers[0].remedy.reapply and len(named) > 1:
        # Some of the rows may only have marked the ends of a curve.
        design = answers[0].remedy.reapply(case.fit.design)
        if np.isfinite(design.y).all() and np.isfinite(design.matrix).all():
            fit = Trial.fitting(design).fit
            still = find_outliers(fit, robust_fit(fit), case.alpha)
            if 0 < len(still.positions) < len(named):
                diagnosis.rows = Rows.of(
                    Outliers(case.fit, still.positions, still.p, still.largest_t), case.alpha
                )


def _remedies(trial: Trial, findings: dict[str, Evidence], case: Case) -> list[Remedy]:
    remedies: list[Remedy] = []
    for name, evidence in findings.items():
        try:
            remedies.extend(ASSUMPTIONS[name].remedies(trial, evidence, case))
        except ModelError:  # The remedy needs more rows than there are.
            continue
    if findings.keys() - {independence.NAME}:
        remedies.extend(transforms.remedies(trial))
    return remedies


def _answers(
    remedies: list[Remedy], raised: dict[str, Evidence], rows: Rows | None, case: Case
) -> list[Answer]:
    """The one that explains most comes first."""
    answers, good_bic = [], min((remedy.bic for remedy in remedies), default=0) + max(10.0, 0.05 * case.fit.n)
    for remedy in remedies:
        after = _assess(remedy.trial, case)
        cleared = {name for name, before in raised.items() if _cleared(before, after[name], case.alpha)}
        if rows is not None and _clears_rows(remedy, rows, case):
            cleared.add(ROWS)
        eased = [
            name
            for name in remedy.causes
            if name in raised and (name in cleared or _eased(name, remedy, raised[name], after[name]))
        ]
        # Even a remedy that leaves some of its own fault can show that others follow from that fault.
        if causes := eased or (
            remedy.causes if len(remedy.causes) == 1 and remedy.causes[0] in raised else ()
        ):
            new_faults = tuple(
                name for name, found in after.items() if found.status == "fail" and name not in raised
            )
            answers.append(
                Answer(causes[0], remedy, frozenset(cleared), bool(eased), new_faults, remedy.bic <= good_bic)
            )
    # Remedies that fit about equally well are told apart by what they clear; a much better fit wins outright.
    return sorted(
        answers,
        key=lambda a: (
            not a.competitive,
            len(a.new_faults) - len(a.cleared),
            a.remedy.advice is None,
            a.remedy.bic,
        ),
    )


def _cleared(before: Evidence, after: Evidence, alpha: float) -> bool:
    return not after.raised or (before.status == "fail" and after.p >= alpha * thresholds.FAIL_SHARE)


def _eased(name: str, remedy: Remedy, before: Evidence, after: Evidence) -> bool:
    """Added terms take out at least the shape that was found, however clear what is left may be."""
    adds_terms = bool(remedy.reshapes) and before.status == "fail"
    return name == linearity.NAME and (adds_terms or after.effect < 0.6 * before.effect)


def _clears_rows(remedy: Remedy, rows: Rows, case: Case) -> bool:
    fit, positions = remedy.trial.fit, rows.removal.positions
    if remedy.causes == (linearity.NAME,):
        # In data without noise some rows always stand out, but by far less than before.
        misses = np.abs(fit.errors[positions] / fit.slack[positions])
        if (misses < 0.2 * np.abs(Deletion(case.fit, positions).residuals)).all():
            return True
    after = Rows.found_in(fit, robust_fit(fit), case.alpha).status
    return after == "pass" or ((rows.status, after) == ("fail", "warn") and _cooks_d(fit).max() < 1)


def _cooks_d(fit: Fit) -> Array:
    """0 where it is undefined."""
    return np.asarray(
        np.nan_to_num(fit.errors**2 * fit.leverage / fit.slack**2) / (fit.p * fit.sigma**2 or np.inf)
    )


def _adopt(diagnosis: Diagnosis, answers: list[Answer]) -> None:
    causes: set[str] = set()
    for answer in answers:
        if answer.cause in diagnosis.follows:
            continue
        causes.add(answer.cause)
        if answer.eased and answer.remedy.advice:
            diagnosis.answers.setdefault(answer.cause, answer)
        for name in sorted(answer.cleared - causes):
            diagnosis.follows.setdefault(name, (answer.cause, answer.remedy.step))
