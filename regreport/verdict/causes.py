"""Works out which finding explains the others, by trying each remedy and seeing what it clears."""

from dataclasses import dataclass, field
from types import ModuleType

import numpy as np

from regreport.errors import ModelError
from regreport.fitting.fit import Fit
from regreport.measures.robust import robust_fit
from regreport.verdict import independence, linearity, normality, thresholds, transforms, variance
from regreport.verdict.check import SEVERITY, Case, Status, worse
from regreport.verdict.influence import Influence, find_influence
from regreport.verdict.trial import Evidence, Remedy, Trial
from regreport.verdict.unusual import Outliers, Removal, find_outliers

# Each has NAME, assess, remedies and describe.
ASSUMPTIONS: dict[str, ModuleType] = {
    module.NAME: module for module in (linearity, variance, independence, normality)
}
ROWS = "rows"


@dataclass(frozen=True)
class Rows:
    outliers: Outliers
    influence: Influence
    status: Status

    @classmethod
    def of(cls, outliers: Outliers, alpha: float) -> "Rows":
        influence = find_influence(outliers.fit, outliers, alpha)
        return cls(outliers, influence, worse(outliers.status(alpha), influence.status))

    def removal(self, alpha: float) -> Removal:
        named = self.influence.removal.positions
        if self.outliers.status(alpha) == "pass":
            return self.influence.removal
        if np.isin(named, self.outliers.positions).all():
            return self.outliers
        return Removal(self.outliers.fit, np.union1d(named, self.outliers.positions))


@dataclass(frozen=True)
class Answer:
    """A remedy, the check that it answers, and the findings that it clears."""

    cause: str
    remedy: Remedy
    cleared: frozenset[str]
    new_faults: int


@dataclass
class Diagnosis:
    rows: Rows
    evidence: dict[str, tuple[Trial, Evidence]]
    follows: dict[str, tuple[str, str]] = field(
        default_factory=dict
    )  # Finding: its cause, and what clears it.
    answers: dict[str, Answer] = field(default_factory=dict)
    without_rows: set[str] = field(default_factory=set)  # Findings that are judged without the unusual rows.


def diagnose_causes(case: Case) -> Diagnosis:
    trial = Trial.of(case.fit)
    evidence = _assess(trial, case)
    rows = Rows.of(find_outliers(case.fit, case.robust, case.alpha), case.alpha)
    diagnosis = Diagnosis(rows, {name: (trial, found) for name, found in evidence.items()})
    raised = {name: found for name, found in evidence.items() if found.raised}
    removal = rows.removal(case.alpha)
    if rows.status == "pass" or removal.clean is None:
        _adopt(diagnosis, _answers(trial, raised, raised, None, case))
        return diagnosis

    # A finding that the other rows show too is the model's own, and may be what makes the rows stand out.
    bulk = Trial.of(removal.clean)
    in_bulk = _assess(bulk, case)
    own = {name: found for name, found in raised.items() if _persists(found, in_bulk[name])}
    hidden = {name: found for name, found in in_bulk.items() if name not in raised and found.status == "fail"}
    answers = _answers(trial, own, raised, rows, case)
    if any(ROWS in answer.cleared for answer in answers):
        _adopt(diagnosis, sorted(answers, key=lambda answer: ROWS not in answer.cleared))
    elif normality.NAME in own and _tails_explain(case, rows):
        _adopt(diagnosis, answers)
        cause = diagnosis.follows.get(normality.NAME, (normality.NAME,))[0]
        diagnosis.follows[ROWS] = (cause, "the long tail is allowed for")
    else:
        _blame_rows(
            diagnosis,
            bulk,
            {name: in_bulk[name] if in_bulk[name].raised else own[name] for name in [*own, *hidden]},
            case,
        )
    for name in raised.keys() - own.keys() - diagnosis.follows.keys():
        diagnosis.follows[name] = diagnosis.follows.get(ROWS, (ROWS, ""))
    return diagnosis


def _assess(trial: Trial, case: Case) -> dict[str, Evidence]:
    return {
        name: Evidence("skip") if trial.fit.perfect else module.assess(trial, case)
        for name, module in ASSUMPTIONS.items()
    }


def _persists(found: Evidence, in_bulk: Evidence) -> bool:
    if in_bulk.raised:
        return True
    # Judged by the one test that it rests on, since trimming the extremes weakens any finding.
    return in_bulk.uncorrected.get(found.key, 1.0) < thresholds.PERSISTS


def _tails_explain(case: Case, rows: Rows) -> bool:
    removal = rows.removal(case.alpha)
    residuals = case.fit.errors if case.robust is None else case.robust.residuals
    return (
        len(removal.positions) == 1
        or removal.largest_shift < thresholds.GROUP_SHIFT
        or _scattered(case, removal)
    ) and normality.tail_accounts_for(residuals, removal.positions, case.alpha)


def _scattered(case: Case, removal: Removal) -> bool:
    """A tail's rows lie anywhere among the predictors; a masked group sits together."""
    q = case.fit.q[removal.positions]
    pull = q.T @ np.sign(case.fit.errors[removal.positions])
    pull = pull[1:] if case.fit.design.intercept else pull
    return bool(pull @ pull < 4 * len(q) * (len(pull) + 1) / case.fit.n)


def _blame_rows(diagnosis: Diagnosis, bulk: Trial, found: dict[str, Evidence], case: Case) -> None:
    """The rows are a fault of their own, so the remaining findings are judged without them."""
    raised = {
        name: evidence for name, evidence in found.items() if evidence is not diagnosis.evidence[name][1]
    }
    for name, evidence in raised.items():
        diagnosis.evidence[name] = (bulk, evidence)
        diagnosis.without_rows.add(name)
    answers = _answers(bulk, raised, raised, None, case)
    _adopt(diagnosis, answers)
    if answers and answers[0].remedy.reapply and len(diagnosis.rows.outliers.positions) > 1:
        # Some of the rows may only have marked the ends of a curve.
        try:
            design = answers[0].remedy.reapply(case.fit.design)
            if not (np.isfinite(design.y).all() and np.isfinite(design.matrix).all()):
                return
            still = _rows_in(Trial.fitting(design).fit, case).outliers
        except ModelError:
            return
        if 0 < len(still.positions) < len(diagnosis.rows.outliers.positions):
            diagnosis.rows = Rows.of(
                Outliers(case.fit, still.positions, still.p, still.largest_t), case.alpha
            )


def _rows_in(fit: Fit, case: Case) -> Rows:
    return Rows.of(find_outliers(fit, robust_fit(fit), case.alpha), case.alpha)


def _answers(
    trial: Trial, own: dict[str, Evidence], raised: dict[str, Evidence], rows: Rows | None, case: Case
) -> list[Answer]:
    """The remedies for the findings in `own`, the one that explains most first."""
    remedies: list[Remedy] = []
    for name, evidence in own.items():
        try:
            remedies.extend(ASSUMPTIONS[name].remedies(trial, evidence, case))
        except ModelError:  # The remedy needs more rows than there are.
            continue
    if own.keys() - {independence.NAME}:
        remedies.extend(transforms.remedies(trial))
    answers = []
    for remedy in remedies:
        after = _assess(remedy.trial, case)
        cleared = {name for name, before in raised.items() if _cleared(before, after[name], case.alpha)}
        if rows is not None and SEVERITY[_rows_in(remedy.trial.fit, case).status] < SEVERITY[rows.status]:
            cleared.add(ROWS)
        eligible = [name for name in remedy.causes if name in own]
        # Even a remedy that leaves some of its own fault can show that others follow from that fault.
        cause = next(
            (name for name in eligible if name in cleared),
            eligible[0] if len(remedy.causes) == 1 and eligible else None,
        )
        if cause is not None:
            new_faults = sum(found.status == "fail" and name not in raised for name, found in after.items())
            answers.append(Answer(cause, remedy, frozenset(cleared), new_faults))
    if not answers:
        return []
    # Remedies that fit about equally well are told apart by what they clear; a much better fit wins outright.
    best, margin = min(answer.remedy.deviance for answer in answers), max(10.0, 0.05 * trial.fit.n)
    return sorted(
        answers,
        key=lambda a: (
            a.remedy.deviance > best + margin,
            a.new_faults - len(a.cleared),
            a.remedy.advice is None,
            a.remedy.deviance,
        ),
    )


def _cleared(before: Evidence, after: Evidence, alpha: float) -> bool:
    return not after.raised or (before.status == "fail" and after.p >= alpha * thresholds.FAIL_SHARE)


def _adopt(diagnosis: Diagnosis, answers: list[Answer]) -> None:
    causes: set[str] = set()
    for answer in answers:
        if answer.cause in diagnosis.follows:
            continue
        causes.add(answer.cause)
        if answer.cause in answer.cleared and answer.remedy.advice and not answer.new_faults:
            diagnosis.answers.setdefault(answer.cause, answer)
        for name in answer.cleared - causes:
            diagnosis.follows.setdefault(name, (answer.cause, answer.remedy.step))
