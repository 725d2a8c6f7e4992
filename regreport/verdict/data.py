"""Is the data fit for this model: complete, long enough, and free of redundant or nearly empty columns?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from regreport.fitting.fit import Alias
from regreport.fitting.rows import describe_dropped
from regreport.reading.columns import Levels
from regreport.verdict import thresholds
from regreport.verdict.check import SEVERITY, Case, Check
from regreport.verdict.influence import unchecked_rows
from regreport.verdict.outliers import name_rows, sentence
from regreport.words import count, listing, percent, without_reference

NAME = "data"


def judge(case: Case) -> Check:
    found = [
        finding
        for look in (_perfect, _few_rows, _dropped, _aliased, _rare, _few_clusters, _two_values, _reading)
        for finding in look(case)
    ]
    if not found:
        design = case.fit.design
        dropped = describe_dropped(design.dropped) if design.dropped.total else "none dropped"
        return Check(
            NAME, "pass", f"{count(design.n, 'row')} for {count(case.fit.p, 'coefficient')}; {dropped}."
        )
    found.sort(key=lambda finding: -SEVERITY[finding.status])
    return replace(
        found[0],
        summary=" ".join(finding.summary for finding in found),
        rows=tuple(sorted({row for finding in found for row in finding.rows})),
        terms=tuple(dict.fromkeys(term for finding in found for term in finding.terms)),
        advice=" ".join(dict.fromkeys(finding.advice for finding in found if finding.advice)) or None,
    )


def describe_alias(alias: Alias) -> str:
    if not alias.depends_on:
        return f"{alias.column.name} is zero in every row"
    if alias.depends_on in (("Intercept",), ("const",)):
        return f"{alias.column.name} is constant"
    return f"{alias.column.name} follows exactly from {listing(alias.depends_on)}"


def _perfect(case: Case) -> Iterator[Check]:
    if case.fit.perfect:
        summary = (
            "The fit is perfect: the response is an exact function of the predictors, "
            "so there are no residuals to test."
        )
        yield Check(
            NAME,
            "warn",
            summary,
            advice="Check that no predictor was computed from the response.",
            gist="the fit is perfect",
        )


def _few_rows(case: Case) -> Iterator[Check]:
    fit = case.fit
    # A level for each subject or block, as in a paired design, costs df and is no overfitting.
    factors = [t for t in fit.design.terms if t.name in fit.design.variables]
    widest = max((len(t.columns) for t in factors if fit.design.variables[t.name].is_factor), default=0)
    absorbed = widest if len(fit.design.terms) > 1 and widest >= 4 else 0
    if fit.n - absorbed < thresholds.ROWS_PER_COEFFICIENT * (fit.p - absorbed) or fit.df_residual < 4:
        gist = f"{count(fit.n, 'row')} are too few for {count(fit.p, 'coefficient')}"
        summary = f"{gist}: the fit follows the noise, and the checks have little power."
        hopeless = fit.df_residual < 3 or fit.n < 1.3 * fit.p
        yield Check(
            NAME, "fail" if hopeless else "warn", summary, advice="Add rows, or remove terms.", gist=gist
        )


def _dropped(case: Case) -> Iterator[Check]:
    dropped = case.fit.design.dropped
    share = dropped.total / (dropped.total + case.fit.n)
    if share >= thresholds.DROPPED_SHARE[0]:
        yield Check(
            NAME,
            "fail" if share >= thresholds.DROPPED_SHARE[1] else "warn",
            f"{describe_dropped(dropped)}, {percent(share)} of the data.",
            terms=tuple(name for name in dropped.by_cause if name in case.fit.design.predictors),
            advice="The fit describes only the complete rows: find out why values are missing.",
            gist=f"{percent(share)} of the rows were dropped",
        )


def _aliased(case: Case) -> Iterator[Check]:
    if aliases := case.fit.aliases:
        yield Check(
            NAME,
            "warn",
            f"Left out as redundant: {'; '.join(map(describe_alias, aliases[:3]))}"
            + (f"; and {len(aliases) - 3:,} more." if len(aliases) > 3 else "."),
            terms=tuple(dict.fromkeys(alias.column.term or alias.column.name for alias in aliases)),
            advice="The coefficients that remain carry the effect of what was left out.",
            gist=(
                f"{listing(alias.column.name for alias in aliases)} {'is' if len(aliases) == 1 else 'are'} "
                "redundant"
            ),
        )


def _rare(case: Case) -> Iterator[Check]:
    fit = case.fit
    for name, variable in fit.design.variables.items():
        levels = variable.values
        # Where most levels are as small, as with pairs, that is the design and no accident.
        if isinstance(levels, Levels) and (
            np.median(levels.counts) > thresholds.RARE_LEVEL or levels.counts.min() == 1
        ):
            rare = np.flatnonzero((levels.counts > 0) & (levels.counts <= thresholds.RARE_LEVEL))
            if len(rare):
                shown = listing(f"{levels.names[i]} ({count(int(levels.counts[i]), 'row')})" for i in rare)
                advice = "Merge a rare level with a similar one, or do not read its coefficient."
                yield Check(
                    NAME,
                    "warn",
                    f"{name} has rare levels: {shown}.",
                    terms=(name,),
                    advice=advice,
                    gist=f"{name} has rare levels",
                )
    alone = np.setdiff1d(
        np.flatnonzero(np.isnan(fit.slack)), unchecked_rows(fit) if fit.df_residual >= 3 else []
    )
    if len(alone):
        gist = f"{name_rows(fit.design, alone)} {'has' if len(alone) == 1 else 'have'} a leverage of 1"
        summary = (
            f"{sentence(gist)}: such a row has a coefficient to itself and is fitted exactly, "
            "so its deletion measures are undefined."
        )
        yield Check(NAME, "warn", summary, tuple(fit.design.rows[alone].tolist()), gist=gist)


def _few_clusters(case: Case) -> Iterator[Check]:
    fit = case.fit
    if not fit.design.clusters:
        return
    clusters = next(iter(fit.design.clusters.values())).codes
    lacking = {}
    for j in fit.design.columns_of_interest:
        column, direction = fit.design.columns[j], fit.r_inverse[j]
        shares = np.bincount(clusters, (fit.q @ direction) ** 2) / (direction @ direction)
        if 1 / (shares @ shares) < thresholds.EFFECTIVE_CLUSTERS:
            lacking[without_reference(column.label)] = column.term or column.name
    if lacking:
        gist = f"very few clusters decide {listing(lacking, 3)}"
        yield Check(
            NAME,
            "warn",
            f"V{gist[1:]}: in effect under {thresholds.EFFECTIVE_CLUSTERS:g}. "
            "Clustered errors are then far too small.",
            terms=tuple(dict.fromkeys(lacking.values())),
            advice="Do not rely on those p-values. Compare the clusters' own means, or add clusters.",
            gist=gist,
        )


def _two_values(case: Case) -> Iterator[Check]:
    design = case.fit.design
    if design.n > 4 and design.two_valued:
        summary = (
            f"{design.response} takes only two values, so this is a linear probability model: "
            "its errors cannot be normal or of one spread."
        )
        advice = (
            "Use --cov-type HC3, or fit a logistic regression."
            if case.cov.kind == "classical"
            else "The standard errors in use allow for that. To predict, fit a logistic regression."
        )
        yield Check(NAME, "warn", summary, advice=advice, gist=f"{design.response} takes only two values")


def _reading(case: Case) -> Iterator[Check]:
    for warning in case.warnings:
        yield Check(
            NAME,
            "warn",
            warning,
            gist=warning.split(". ")[0]
            .split(": ")[0]
            .rstrip(".")
            .replace("The last", "the last")
            .replace("The row", "row"),
        )
