"""The findings on the data, on collinearity and on a search."""

from collections.abc import Callable

import numpy as np

from regreport.fitting.fit import Fit
from regreport.fitting.rows import describe_dropped
from regreport.selection.search import Selection
from regreport.verdict import thresholds
from regreport.verdict.check import Check, Status, is_raised
from regreport.verdict.findings import Findings
from regreport.verdict.grades import data_faults
from regreport.verdict.wording.phrases import coefficient, name_rows, plain, sentence
from regreport.words import count, fixed, listing, number, percent, without_reference

_Told = tuple[str, str, str | None]  # The gist, the summary and the advice.


def data(findings: Findings, status: Status) -> Check:
    fit, design, kinds = (
        findings.model.fit,
        findings.model.design,
        [fault.kind for fault in data_faults(findings)],
    )
    if not kinds:
        dropped = describe_dropped(design.dropped) if design.dropped.total else "none dropped"
        return Check(
            "data", status, f"{count(design.n, 'row')} for {count(fit.rank, 'coefficient')}; {dropped}."
        )
    gists, summaries, advice = zip(*(_FAULTS[kind](findings) for kind in kinds), strict=True)
    terms = [name for name in design.dropped.by_cause if name in design.predictors and "dropped" in kinds]
    terms += [alias.column.term or alias.column.name for alias in fit.aliases] + list(
        findings.data.rare_levels
    )
    terms += [design.columns[j].term or design.columns[j].name for j in findings.data.few_clusters]
    rows = tuple(np.unique(design.rows[findings.data.fitted_exactly]).tolist())
    return Check(
        "data",
        status,
        " ".join(summaries),
        gists[0],
        " ".join(filter(None, advice)) or None,
        rows,
        tuple(dict.fromkeys(terms)),
    )


def describe_aliases(fit: Fit) -> list[str]:
    absorbed, found = listing(fit.design.absorbed), []
    for alias in fit.aliases:
        if not alias.depends_on:
            reason = f"is absorbed by the effects of {absorbed}" if absorbed else "is zero in every row"
        elif alias.depends_on in (("Intercept",), ("const",)):
            reason = "is constant"
        else:
            reason = f"follows exactly from {listing(alias.depends_on)}" + " and the fixed effects" * bool(
                absorbed
            )
        found.append(f"{alias.column.name} {reason}")
    return found


def _perfect(findings: Findings) -> _Told:
    summary = (
        "The fit is perfect: the response is an exact function of the predictors, so there are no residuals "
        "to test."
    )
    return "the fit is perfect", summary, "Check that no predictor was computed from the response."


def _few_rows(findings: Findings) -> _Told:
    gist = (
        f"{count(findings.model.fit.n, 'row')} are too few for "
        f"{count(findings.model.fit.rank, 'coefficient')}"
    )
    return (
        gist,
        f"{gist}: the fit follows the noise, and the checks have little power.",
        "Add rows, or remove terms.",
    )


def _dropped(findings: Findings) -> _Told:
    share, dropped = percent(findings.data.dropped_share), describe_dropped(findings.model.design.dropped)
    advice = "The fit describes only the complete rows: find out why values are missing."
    return f"{share} of the rows were dropped", f"{dropped}, {share} of the data.", advice


def _aliased(findings: Findings) -> _Told:
    fit = findings.model.fit
    reasons, names = describe_aliases(fit), [without_reference(alias.column.label) for alias in fit.aliases]
    more = f"; and {len(reasons) - 3:,} more" * (len(reasons) > 3)
    gist = f"{listing(names, 2)} {'is' if len(names) == 1 else 'are'} redundant"
    return (
        gist,
        f"Left out as redundant: {'; '.join(reasons[:3])}{more}.",
        "The coefficients that remain carry the effect of what was left out.",
    )


def _rare(findings: Findings) -> _Told:
    sentences = []
    for name, levels in findings.data.rare_levels.items():
        rare = np.flatnonzero((levels.counts > 0) & (levels.counts <= thresholds.RARE_LEVEL))
        shown = listing((f"{levels.names[i]} ({count(int(levels.counts[i]), 'row')})" for i in rare), 4)
        sentences.append(f"{plain(name)} has rare levels: {shown}.")
    gist = f"{plain(next(iter(findings.data.rare_levels)))} has rare levels"
    return gist, " ".join(sentences), "Merge a rare level with a similar one, or do not read its coefficient."


def _alone(findings: Findings) -> _Told:
    rows = findings.data.fitted_exactly
    gist = f"{name_rows(findings.model.design, rows)} {'has' if len(rows) == 1 else 'have'} a leverage of 1"
    return (
        gist,
        f"{sentence(gist)}: such a row has a coefficient to itself and is fitted exactly, so its deletion "
        "measures are undefined.",
        None,
    )


def _few_clusters(findings: Findings) -> _Told:
    gist = (
        "very few clusters decide "
        f"{listing((coefficient(findings.model.design, j) for j in findings.data.few_clusters), 3)}"
    )
    summary = (
        f"{sentence(gist)}: in effect under {thresholds.EFFECTIVE_CLUSTERS:g}. Clustered errors are then far "
        "too small."
    )
    return gist, summary, "Do not rely on those p-values; the jackknife errors in the report are safer."


def _jackknife(findings: Findings) -> _Told:
    found, gist = findings.data, "the clusters are too few or too unequal for the usual clustered errors"
    name = coefficient(findings.model.design, found.jackknife_column)
    summary = (
        f"{sentence(gist)}: the jackknife error of {name} is {fixed(found.jackknife_ratio, 1)} times as "
        "large."
    )
    return gist, summary, "Quote the jackknife errors, which the report gives beside the usual ones."


def _reading(findings: Findings) -> _Told:
    warnings = findings.model.problem.source.warnings
    opening = warnings[0].split(". ")[0].split(": ")[0].rstrip(".")
    return opening.replace("The last", "the last").replace("The row", "row"), " ".join(warnings), None


_FAULTS: dict[str, Callable[[Findings], _Told]] = {
    tell.__name__[1:]: tell
    for tell in (_perfect, _few_rows, _dropped, _aliased, _rare, _alone, _few_clusters, _jackknife, _reading)
}


def collinearity(findings: Findings, status: Status) -> Check:
    found, design = findings.collinear, findings.model.design
    if found is None:
        return Check("collinearity", status, "There are fewer than two predictors.")
    if found.plain_vif < found.cutoff and not found.group:
        return Check(
            "collinearity",
            status,
            f"The predictors can be told apart: the largest VIF is {fixed(max(found.plain_vif, 1), 1)}.",
        )
    if not found.group:
        origin = "the model's own powers, interactions or factor coding"
        origin = (
            "the fixed effects"
            if design.nuisance
            else origin
            if findings.model.fit.has_constant
            else "the missing intercept or the model's own terms"
        )
        summary = (
            f"A VIF of {number(found.plain_vif)} comes from {origin}, which does no harm. Among the "
            f"predictors themselves it is {fixed(found.inflation, 1)}."
        )
        return Check("collinearity", status, summary)
    names, worst = listing(map(plain, found.group), 4), plain(found.worst)
    figures = (
        f"the VIF of {worst} is {number(found.inflation)}, so its standard error is "
        f"{number(np.sqrt(found.inflation), 2)} times what it would be on its own"
    )
    if not is_raised(status):
        return Check("collinearity", status, f"Each effect is clear although {names} overlap: {figures}.")
    gist = f"{names} are nearly dependent"
    summary = f"{gist}: {figures}."
    if found.blurred:
        summary += (
            f" {'Together they matter, but the' if found.matter_together else 'The'} data cannot show the "
            f"separate effect of {listing(map(plain, found.blurred), 4, 'or')}, which is not to say that "
            "there is none."
        )
    advice = (
        "Read these coefficients only together, or combine them into one measure. Predictions within the "
        "range of the data are not harmed."
    )
    if not findings.model.problem.options.focus:
        advice += " If they are only controls, name what you are after with --focus."
    return Check("collinearity", status, summary, gist, advice, terms=found.group)


def selection(search: Selection | None, status: Status) -> Check:
    if search is None:
        return Check("selection", status, "No search among the terms was asked for.")
    chosen = search.selected[len(search.kept) :]
    if not chosen:
        gist = f"the search kept no term, of {len(search.candidates):,} offered"
        return Check("selection", status, f"{sentence(gist)}.", gist, "Report that no predictor was found.")
    reached = round(search.noise_p_value * (search.shuffles + 1)) - 1
    evidence = (
        f"it reaches as high an R² for {reached or 'none'} of {search.shuffles} shuffled responses (noise p "
        f"= {fixed(search.noise_p_value, 3)})"
    )
    if not is_raised(status):
        offered = count(len(search.candidates), "term")
        return Check(
            "selection",
            status,
            f"The search kept {len(chosen)} of {offered} and found more than noise: {evidence}. The chosen "
            "model's own p-values are still too small.",
        )
    gist = "the search may have found only noise"
    advice = "Do not report the chosen model's p-values. Test it on new data, or choose the terms beforehand."
    return Check("selection", status, f"{sentence(gist)}: {evidence}.", gist, advice, terms=chosen)
