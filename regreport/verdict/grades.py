"""Each check's status, from its evidence and from how far the conclusions move.

No grade depends on the plan. So the grades of the plan's model are exactly those that its command gives.
"""

from dataclasses import dataclass

import numpy as np

from regreport.selection.search import Selection
from regreport.verdict import thresholds
from regreport.verdict.change import Change
from regreport.verdict.check import SEVERITY, Status, milder, worse
from regreport.verdict.findings import Evidence, Findings, Unusual
from regreport.verdict.model import Model
from regreport.verdict.survey.groups import Grouping
from regreport.verdict.tests.collinearity import Collinear
from regreport.verdict.tests.independence import Serial
from regreport.verdict.tests.normality import Form
from regreport.verdict.tests.variance import is_classical


@dataclass(frozen=True)
class DataFault:
    kind: str
    status: Status


def grade_assumptions(evidence: Evidence) -> dict[str, Status]:
    return {
        "linearity": _linearity(evidence),
        "constant_variance": _variance(evidence),
        "normality": _normality(evidence),
        "independence": dependence(evidence)[1],
    }


def _by_size(p: float, size: float, limits: tuple[float, float], alpha: float) -> Status:
    """`fail` needs both strong evidence and a large effect."""
    if p < alpha * thresholds.FAIL_SHARE and size >= limits[1]:
        return "fail"
    return "warn" if p < alpha * thresholds.WARN_SHARE and size >= limits[0] else "pass"


def _reached(warns: bool, fails: bool) -> Status:
    return "fail" if fails else "warn" if warns else "pass"


def _linearity(evidence: Evidence) -> Status:
    curve, alpha = evidence.curve, evidence.model.alpha
    if curve is None or curve.best is None:
        return "skip" if curve is None else "pass"
    matters = _reached(curve.change >= Change.SHIFTS, curve.change == Change.CLEARLY_OVERTURNED)
    return worse(
        _by_size(curve.p, curve.best.share, thresholds.CURVE_SHARE, alpha),
        milder(_by_size(curve.p, curve.best.share, thresholds.CURVE_SHARE_IF_IT_MOVES, alpha), matters),
    )


def _variance(evidence: Evidence) -> Status:
    spread, model = evidence.spread, evidence.model
    if spread is None:
        return "skip"
    if_it_moves = _by_size(spread.p, spread.ratio, thresholds.SPREAD_RATIO_IF_IT_MOVES, model.alpha)
    if not is_classical(model):  # Robust errors answer it, except for prediction intervals.
        return milder(if_it_moves, "warn" if model.predicting else "pass")
    off = max(spread.errors_ratio, 1 / spread.errors_ratio)
    matters = _reached(
        off >= thresholds.ERRORS_OFF[0] or spread.change >= Change.OVERTURNED or model.predicting,
        spread.errors_ratio >= thresholds.ERRORS_OFF[1],
    )
    return worse(
        _by_size(spread.p, spread.ratio, thresholds.SPREAD_RATIO, model.alpha), milder(if_it_moves, matters)
    )


def _normality(evidence: Evidence) -> Status:
    if evidence.form is None:
        return "skip"
    forms = (evidence.form, evidence.form_at_one_spread or evidence.form)
    return milder(*(grade_form(form, evidence.model) for form in forms))


def grade_form(form: Form, model: Model) -> Status:
    skew, alpha = abs(form.skewness), model.alpha
    by_skew = _by_size(form.p, skew, thresholds.SKEWNESS, alpha)
    by_tails = _by_size(form.p, max(form.kurtosis, -2 * form.kurtosis), thresholds.KURTOSIS, alpha)
    if model.predicting:
        return worse(by_skew, by_tails)
    needed = max(thresholds.ROWS_PER_SQUARED_SKEW * skew**2, thresholds.ROWS_FOR_ANY_SHAPE)
    few = _reached(model.fit.n < min(needed, 1_000), model.fit.n < min(needed, 300))
    return milder(worse(by_skew, milder(by_tails, "warn")), few)


def dependence(evidence: Evidence) -> tuple[Grouping | Serial, Status]:
    """The gravest sign of dependence. Among equals a named group says more than an order does."""
    model = evidence.model
    signs: list[tuple[Grouping | Serial, Status]] = [(g, _grouping(g, model)) for g in evidence.groupings]
    signs = [sign for sign in signs if sign[1] != "pass"] + [
        (evidence.serial, _serial(evidence.serial, model))
    ]
    return max(signs, key=lambda sign: SEVERITY[sign[1]])


def _grouping(grouping: Grouping, model: Model) -> Status:
    status = _by_size(grouping.p, grouping.ratio, thresholds.ERRORS_OFF, model.alpha)
    if grouping.correlation >= thresholds.SHARED_WITHIN_GROUPS and not model.cov.allows_dependence:
        status = worse(status, "warn")
    return status if grouping.by_design else milder(status, "warn")


def _serial(serial: Serial, model: Model) -> Status:
    alpha, size, time = model.alpha, abs(serial.correlation), model.design.time
    if serial.kind in ("few", "sorted", "repeats"):
        return "skip"
    if serial.kind == "shift":
        return _by_size(serial.p, serial.share, thresholds.LEVEL_SHIFT_SHARE, alpha)
    if serial.kind == "lagged":
        return (
            "warn" if serial.short_panel else _by_size(serial.p, size, thresholds.LAGGED_CORRELATION, alpha)
        )
    moves = serial.kind == "cycle" or serial.ratio >= thresholds.ERRORS_OFF[0]
    limits = thresholds.AUTOCORRELATION_IF_IT_MOVES if moves else thresholds.AUTOCORRELATION
    status = _by_size(serial.p, size, limits, alpha)
    if time is None:  # The order of a file may mean nothing.
        is_plain = size >= thresholds.FILE_ORDER_CORRELATION or (moves and serial.correlation > 0)
        return _reached(status == "fail" and is_plain and not model.cov.allows_dependence, False)
    if serial.covered:
        outlasts = (
            model.cov.kind.lower().startswith("hac") and serial.shortfall >= thresholds.HAC_SHORTFALL[1]
        )
        return milder(status, _reached(outlasts, False))
    if not time.is_one_series and not moves:
        return milder(status, "warn")
    return milder(status, "warn") if model.cov.allows_dependence else status


def grade_rows(unusual: Unusual) -> dict[str, Status]:
    fit = unusual.outliers.model.fit
    if fit.perfect or fit.df_residual < 3:
        return {"outliers": "skip", "influence": "skip"}
    outliers = _outliers(unusual)
    by_rows = _reached(unusual.cluster is not None, bool(len(unusual.unchecked)))
    return {"outliers": outliers, "influence": worse(grade_influential(unusual, outliers), by_rows)}


def _outliers(unusual: Unusual) -> Status:
    found = unusual.outliers
    if not len(found.positions):
        return "pass"
    strong = found.p < found.model.alpha * thresholds.FAIL_SHARE
    moves = found.change >= Change.SHIFTS
    drives = moves and found.largest_shift >= thresholds.GROUP_SHIFT
    overturns = found.change == Change.CLEARLY_OVERTURNED and found.largest_shift >= thresholds.ROW_SHIFT
    return _reached(
        moves or found.sigma_drop >= thresholds.SIGMA_DROP[0] or found.largest_t >= thresholds.GROSS_T,
        strong and (drives or overturns or found.sigma_drop >= thresholds.SIGMA_DROP[1]),
    )


def grade_influential(unusual: Unusual, outliers: Status) -> Status:
    found = unusual.influential
    if not len(found.positions):
        return "pass"
    moves = found.change >= Change.SHIFTS
    group_drives = (
        found is unusual.outliers and outliers == "fail" and found.largest_shift >= thresholds.GROUP_SHIFT
    )
    pulls = found.largest_shift >= thresholds.ROW_SHIFT and found.sigma_drop >= thresholds.SIGMA_DROP[0]
    drives = bool(len(unusual.drivers))
    spares_the_focus = bool(found.model.problem.options.focus) and found.largest_shift < thresholds.ROW_SHIFT
    return _reached(moves or pulls or (drives and not spares_the_focus), moves and (group_drives or drives))


def grade_collinearity(found: Collinear | None, model: Model) -> Status:
    if found is None:
        return "skip"
    excess, asked = (
        found.inflation / found.cutoff,
        {"vif", "tolerance"} & model.problem.options.cutoffs.keys(),
    )
    return _reached(
        excess >= 1 and bool(found.blurred or asked or excess >= thresholds.INFLATION_ALWAYS_WARNS),
        excess >= thresholds.INFLATION_FAILS and bool(found.blurred) and found.matter_together,
    )


def data_faults(findings: Findings) -> list[DataFault]:
    """The gravest first."""
    found, fit = findings.data, findings.model.fit
    statuses = {
        "perfect": _reached(fit.perfect, False),
        "few_rows": _reached(
            found.rows_per_coefficient < thresholds.ROWS_PER_COEFFICIENT or fit.df_residual < 4,
            found.rows_per_coefficient < 1.3 or fit.df_residual < 3,
        ),
        "dropped": _reached(*(found.dropped_share >= share for share in thresholds.DROPPED_SHARE)),
        "aliased": _reached(any(a.column.term not in fit.design.nuisance for a in fit.aliases), False),
        "rare": _reached(bool(found.rare_levels), False),
        "alone": _reached(bool(len(found.fitted_exactly)), False),
        "few_clusters": _reached(bool(found.few_clusters), False),
        "jackknife": _reached(
            found.jackknife_ratio >= thresholds.JACKKNIFE_RATIO and not found.few_clusters, False
        ),
        "reading": _reached(bool(findings.model.problem.source.warnings), False),
    }
    faults = [DataFault(kind, status) for kind, status in statuses.items() if status != "pass"]
    return sorted(faults, key=lambda fault: -SEVERITY[fault.status])


def grade_selection(search: Selection | None, alpha: float) -> Status:
    if search is None:
        return "skip"
    if len(search.selected) == len(search.kept):
        return "warn"
    noise = search.noise_p_value if np.round(search.noise_p_value * (search.shuffles + 1)) > 1 else 0.0
    return _reached(noise >= alpha, noise >= 2 * alpha)
