"""Evidence that one check has gathered, read again in the light of another's."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from regreport.verdict.between.excuses import OF_A_TAIL, excuse_for, what_they_share
from regreport.verdict.checks import constant_variance, influence, normality, outliers
from regreport.verdict.survey.form import form_of
from regreport.verdict.survey.tails import beyond_a_gap, gross_rows
from regreport.verdict.survey.unusual import PULLS

if TYPE_CHECKING:
    from regreport.verdict.evidence import Evidence


def _at_one_spread(forms: normality.Forms | None, evidence: "Evidence") -> normality.Forms | None:
    model, spread = evidence.model, evidence[constant_variance.CHECK]
    if forms is None or spread is None or spread.widths is None:
        return forms
    return replace(forms, at_one_spread=form_of(model.studentized / spread.widths, model.alpha) or forms.own)


def _without_the_excused(far: outliers.FarRows, evidence: "Evidence") -> outliers.FarRows:
    if not len(far.rows.positions):
        return far
    shared = what_they_share(far.rows, evidence)
    if not (excuse := shared or excuse_for(far.rows, evidence)):
        return far
    return outliers.FarRows(
        replace(far.rows, positions=(beyond_a_gap if shared else gross_rows)(far.rows)),
        len(far.rows.positions),
        excuse,
        excuse == OF_A_TAIL,
        tuple(far.rows.positions) if shared else (),
    )


def _with_the_outliers(single: influence.Influence, evidence: "Evidence") -> influence.Influence:
    """Beside a masked group, the measures of single rows accuse the good rows that it has pushed away."""
    far = evidence[outliers.CHECK]
    group = far.rows
    if not np.isin(single.rows.positions, group.positions).any() and group.largest_shift < PULLS:
        if np.isin(single.rows.positions, far.alike).all() or what_they_share(single.rows, evidence):
            return replace(
                single, rows=replace(single.rows, positions=single.drivers[:0]), drivers=single.drivers[:0]
            )
        return single
    drivers = np.intersect1d(single.drivers, group.positions)
    return replace(single, rows=group, drivers=drivers, are_gross=evidence.grade(outliers.CHECK) == "fail")


REVISIONS: dict[str, Callable[[Any, "Evidence"], Any]] = {
    normality.CHECK.name: _at_one_spread,
    outliers.CHECK.name: _without_the_excused,
    influence.CHECK.name: _with_the_outliers,
}
