"""Each conclusion in a sentence, and all of them in one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from regreport.verdict.assessment import Assessment
from regreport.verdict.change import Change
from regreport.verdict.check import Finding
from regreport.verdict.checks import influence, response
from regreport.verdict.checks.response import SUITED_MODELS
from regreport.verdict.conclusions import Comparisons, Movement
from regreport.verdict.wording.phrases import coefficient
from regreport.words import listing, number, p_clause, percent

STATUSES = {Change.HOLDS: "holds", Change.SHIFTS: "shifts", Change.OVERTURNED: "overturned"}


@dataclass(frozen=True)
class Conclusion:
    name: str
    label: str
    status: str
    estimate: float
    significant: bool
    low: float
    high: float
    robustness_value: float
    finding: str  # What the other fits show.
    summary: str  # The same with the coefficient's name, and with what a confounder would have to do.


def tell_conclusions(found: Assessment, comparisons: Comparisons) -> tuple[Conclusion, ...]:
    model, told = found.model, []
    for movement in comparisons.movements:
        j, status = movement.column, STATUSES[movement.change]
        label, finding = coefficient(model.design, j), _finding(movement, found, comparisons)
        p = model.cov.p_values[j]
        fitted = number(model.fit.estimates[j]) + (f" ({p_clause(p)})" if np.isfinite(p) else "")
        summary = (
            f"{_subject(label, status, p < model.alpha).replace('the lack', 'The lack', 1)} "
            f"{'is overturned' if status == 'overturned' else status}: {fitted} as fitted, "
            f"{'and' if status == 'holds' else 'but'} {finding}."
        )
        if model.cov.p_values[j] < model.alpha and model.design.columns[j].term:
            summary += (
                f" A confounder that explained {percent(movement.robustness_value)} of what is left of both "
                "it and the response would erase it."
            )
        estimate = float(model.fit.estimates[j])
        told.append(
            Conclusion(
                model.design.columns[j].name,
                label,
                status,
                estimate,
                bool(p < model.alpha),
                movement.low,
                movement.high,
                movement.robustness_value,
                finding,
                summary,
            )
        )
    return tuple(told)


def _subject(label: str, status: str, significant: bool) -> str:
    """A reader takes "x is overturned" to mean that its effect has gone."""
    return f"the lack of an effect of {label}" if status == "overturned" and not significant else label


def _finding(movement: Movement, found: Assessment, comparisons: Comparisons) -> str:
    alpha, estimate, p = (
        found.model.alpha,
        found.model.fit.estimates[movement.column],
        found.model.cov.p_values[movement.column],
    )
    low, high = number(movement.low), number(movement.high)
    if movement.fit is None:
        if not comparisons.fits:
            return "no other fit was called for"
        if low == high:
            return "about as clear in the other fits" if p < alpha else "no clear effect in any fit"
        return (
            f"{low} to {high} over all fits" if p < alpha else f"no clear effect in any fit: {low} to {high}"
        )
    if movement.fit == "search":
        return "the search finds as much in noise"
    setting = _setting(movement.fit, found, comparisons)
    if np.isnan(movement.estimate):
        return f"it cannot be estimated {setting}"
    other_p = p_clause(movement.p_value) if np.isfinite(movement.p_value) else "an exact fit"
    if not movement.same_scale:
        flipped = movement.estimate * estimate < 0 and movement.p_value < alpha
        verb = (
            "has the opposite sign"
            if flipped
            else "is significant"
            if movement.p_value < alpha
            else "is not significant"
        )
        return f"it {verb} {setting} ({other_p})"
    if np.isclose(movement.estimate, estimate, rtol=1e-9, atol=0):
        if not np.isfinite(movement.widening):
            return f"it has a standard error only {setting} ({other_p})"
        return f"its interval is {movement.widening:.1f} times as wide {setting} ({other_p})"
    return (
        f"{'it averages' if movement.averaged else 'it is'} {number(movement.estimate)} {setting} ({other_p})"
    )


def _setting(fit: str, found: Assessment, comparisons: Comparisons) -> str:
    suited, cluster, named = (
        found.evidence[response.CHECK],
        found.evidence[influence.CHECK].cluster,
        found.named.positions,
    )
    return {
        "without_rows": f"without {found.model.design.mention(named[0])}"
        if len(named) == 1
        else f"without the {len(named):,} named rows",
        "without_cluster": f"without {cluster and cluster.name} {cluster and cluster.level}",
        "clustered": f"with errors clustered by {comparisons.clustered_by and comparisons.clustered_by.name}",
        "hac": "with HAC errors",
        "hc3": "with robust errors",
        "jackknife": "with jackknife errors",
        "suited": f"in {suited and SUITED_MODELS[suited.family]}",
        "robust": "in the robust fit",
        "plan": "in the plan's model",
    }[fit]


def tell_consequences(
    conclusions: Sequence[Conclusion], comparisons: Comparisons, checks: Sequence[Finding]
) -> str:
    by_status = {
        status: [
            _subject(c.label.replace(": ", " = "), status, c.significant)
            for c in conclusions
            if c.status == status
        ]
        for status in STATUSES.values()
    }
    if not comparisons.fits and len(by_status["holds"]) == len(conclusions):
        return ""
    verbs = {
        "overturned": ("is overturned", "are overturned"),
        "shifts": ("shifts", "shift"),
        "holds": ("holds", "hold"),
    }
    parts = [
        f"{listing(names, 3)} {verb[len(names) > 1]}"
        for status, verb in verbs.items()
        if (names := by_status[status])
    ]
    text = f"{'The conclusion on' if len(conclusions) == 1 else 'Of the conclusions,'} {'; '.join(parts)}."
    if len(parts) == 1 and by_status["holds"]:
        text = "Every conclusion holds"
        if len(conclusions) == 1:
            is_clear = conclusions[0].significant
            text = (
                f"The {'effect' if is_clear else 'lack of a clear effect'} of {by_status['holds'][0]} holds"
            )
        rescaled = any(not np.all(fit.same_scale) for fit in comparisons.fits.values())
        text += " in the other fits that were tried" + (
            ", some of which can check only sign and significance." if rescaled else "."
        )
    untried = [
        c for c in checks if c.status == "fail" and not c.follows_from and c.name in comparisons.unanswered
    ]
    if untried and by_status["holds"]:
        text += f" None of them fully answers the finding on {listing(c.title.lower() for c in untried)}."
    return text
