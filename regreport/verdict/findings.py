"""Runs the survey and the tests on one model, and gathers their evidence."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from regreport.arrays import Array
from regreport.measures.clusters import ClusterInfluence, cluster_influence
from regreport.verdict import thresholds
from regreport.verdict.model import Model
from regreport.verdict.survey.groups import Grouping, survey_groups
from regreport.verdict.survey.response import Response, survey_response
from regreport.verdict.tests import (
    collinearity,
    data,
    independence,
    influence,
    linearity,
    normality,
    response,
    tails,
    variance,
)
from regreport.verdict.tests.response import Suited
from regreport.verdict.tests.unusual import Outliers, Removal, find_outliers


@dataclass(frozen=True)
class Evidence:
    """On the four assumptions; None where there are too few rows."""

    model: Model
    groupings: tuple[Grouping, ...]
    curve: linearity.Curve | None
    spread: variance.Spread | None
    form: normality.Form | None
    form_at_one_spread: normality.Form | None  # Unequal spread alone makes the tails heavy.
    serial: independence.Serial


@dataclass(frozen=True)
class Unusual:
    """Rows that stand out only as part of a tail, a wide spread or a group are `excused`, for a `reason`."""

    outliers: Outliers
    excused: Outliers
    reason: str
    influential: Removal
    drivers: Array
    unchecked: Array
    cluster: influence.DecisiveCluster | None


@dataclass(frozen=True)
class Findings:
    evidence: Evidence
    response: Response
    suited: Suited | None
    unusual: Unusual
    clusters: tuple[ClusterInfluence, ...]
    collinear: collinearity.Collinear | None
    data: data.Data

    @property
    def model(self) -> Model:
        return self.evidence.model


def examine(model: Model) -> Findings:
    evidence = test_assumptions(model)
    model, kind = evidence.model, survey_response(model.fit)
    watched = model.watched  # It takes the covariance now, before refits displace this fit's basis.
    clusters = tuple(
        cluster_influence(model.fit, name, levels, watched) for name, levels in model.design.clusters.items()
    )
    unusual = _unusual_rows(evidence, clusters)
    suited = None if model.fit.perfect else response.assess(model, kind)
    found = data.assess(model, clusters, unusual.unchecked)
    return Findings(evidence, kind, suited, unusual, clusters, collinearity.assess(model), found)


def test_assumptions(model: Model) -> Evidence:
    if model.fit.perfect:
        return Evidence(model, (), None, None, None, None, independence.Serial("few"))
    groupings, time = tuple(survey_groups(model)), model.design.time
    groups = [*model.design.clusters.values(), *(grouping.levels for grouping in groupings[:1])]
    if time is not None and time.units is not None and len(time.units.names) >= thresholds.FEWEST_EVEN_GROUPS:
        groups = groups or [time.units]
    model = model.sharing(tuple(groups))
    spread, form = variance.assess(model), normality.assess(model)
    at_one_spread = form
    if form is not None and spread is not None and spread.widths is not None:
        at_one_spread = normality.form_of(model.studentized / spread.widths, model.alpha)
    return Evidence(
        model, groupings, linearity.assess(model), spread, form, at_one_spread, independence.assess(model)
    )


def _unusual_rows(evidence: Evidence, clusters: tuple[ClusterInfluence, ...]) -> Unusual:
    model = evidence.model
    nobody, unchecked = Outliers(model, np.empty(0, dtype=int)), influence.unchecked_rows(model.fit)
    if model.fit.perfect or model.fit.df_residual < 3:
        return Unusual(nobody, nobody, "", nobody, nobody.positions, unchecked, None)
    outliers, single = find_outliers(model), influence.influential_rows(model)
    if _rides_on(outliers, single.drivers):
        outliers = nobody
    excused, reason = nobody, _excuse(outliers, evidence) if len(outliers.positions) else ""
    if reason:
        excused, outliers = outliers, replace(outliers, positions=tails.gross_rows(outliers))
    # Beside a masked group, the measures of single rows accuse the good rows that the group has pushed away.
    as_group = (
        np.isin(single.positions, outliers.positions).any() or outliers.largest_shift >= thresholds.ROW_SHIFT
    )
    influential = outliers if as_group else Removal(model, single.positions)
    drivers = np.intersect1d(single.drivers, influential.positions)
    return Unusual(
        outliers,
        excused,
        reason,
        influential,
        drivers,
        unchecked,
        influence.decisive_cluster(model, clusters),
    )


def _rides_on(outliers: Outliers, drivers: Array) -> bool:
    """A doubtful group around a row that drives the fit must stand without that row."""
    doubtful = outliers.p >= outliers.model.alpha * thresholds.FAIL_SHARE
    if not (doubtful and 0 < len(drivers) < len(outliers.positions)):
        return False
    rest = outliers.model.without(drivers)
    return rest is not None and not len(find_outliers(rest).positions)


def _excuse(outliers: Outliers, evidence: Evidence) -> str:
    """Why these rows are no fault of their own, if they are not."""
    model, errors, serial = evidence.model, outliers.errors, evidence.serial
    for groups in model.groups[:1]:
        others = (np.bincount(groups.codes, errors)[groups.codes] - errors) / np.maximum(
            groups.counts[groups.codes] - 1, 1
        )
        if _are_ordinary(errors - others, outliers):
            return "groups"
    if model.design.time is not None and serial.correlation > thresholds.AUTOCORRELATION[1]:
        earlier = independence.earlier_rows(model.design)
        if _are_ordinary(
            errors - serial.correlation * np.where(earlier < 0, errors, errors[earlier]), outliers
        ):
            return "time"
    if are_within_their_spread(outliers, evidence):
        return "spread"
    # With little noise, the end of any missed curve stands out; the other rows then show that curve too.
    if (
        _is_mostly_curve(evidence.curve)
        and outliers.rest
        and not outliers.rest.fit.perfect
        and _is_mostly_curve(linearity.assess(outliers.rest))
    ):
        return "curve"
    return "tail" if tails.is_tail(outliers) else ""


def are_within_their_spread(rows: Removal, evidence: Evidence) -> bool:
    spread = evidence.spread
    if spread is None or spread.widths is None:
        return False
    return _are_ordinary(rows.errors / spread.widths, rows) and _is_own(spread, rows)


def _is_mostly_curve(curve: linearity.Curve | None) -> bool:
    return curve is not None and curve.best is not None and curve.best.share > 0.75 and curve.p < 1e-4


def _are_ordinary(residuals: Array, outliers: Removal) -> bool:
    model, others = outliers.model, np.delete(residuals, outliers.positions)
    limit = -special.stdtrit(model.fit.df_residual, model.alpha * thresholds.FAIL_SHARE / 2 / model.fit.n)
    scale = np.sqrt(np.mean(others**2) * model.fit.n / model.fit.df_residual)
    return bool(np.abs(residuals[outliers.positions]).max() < 1.15 * limit * scale)


def _is_own(spread: variance.Spread, outliers: Removal) -> bool:
    """Whether the other rows show this spread too. A small noisy level has few left to show it."""
    assert spread.widths is not None
    in_noisiest = (
        spread.direction.kind == "levels" and (spread.widths[outliers.positions] == spread.widths.max()).all()
    )
    if in_noisiest and len(outliers.positions) > 1:
        return True
    rest = None if outliers.rest is None or outliers.rest.fit.perfect else variance.assess(outliers.rest)
    return rest is not None and rest.uncorrected.get(spread.direction.key, 1.0) < thresholds.PERSISTS
