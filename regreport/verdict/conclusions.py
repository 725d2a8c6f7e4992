"""The verdict and its consequences, each in a sentence."""

from collections.abc import Sequence

from regreport.fitting.design import Design
from regreport.measures.sensitivity import Estimate, Sensitivity, covariance_or_none, estimates_of
from regreport.verdict.check import Check, Status
from regreport.verdict.trial import Remedy
from regreport.words import count, listing, without_reference

_SETTINGS = {
    "without_rows": "Without the named {rows}",
    "hc3": "With HC3 errors",
    "hac": "With HAC errors",
    "robust": "In the robust fit",
}


def overall_status(checks: Sequence[Check]) -> Status:
    return checks[0].status if checks[0].raised else "pass"


def headline(checks: Sequence[Check]) -> str:
    causes = [check for check in checks if check.raised and check.follows_from is None]
    if not causes:
        return "No check found a problem with this model."
    lead = causes[0]
    text = (
        f"{'This model has a problem' if lead.status == 'fail' else 'No check fails, but take care'}: "
        f"{lead.gist}."
    )
    if followers := sum(check.raised and check.follows_from == lead.name for check in checks):
        text += f" {count(followers, 'other finding')} follow{'s' * (followers == 1)} from that."
    if len(causes) > 1:
        text += f" Also, {causes[1].gist}."
    if len(causes) > 2:
        text += f" See {listing(check.title.lower() for check in causes[2:])} too."
    return text


def consequences(design: Design, sensitivity: Sensitivity, advised: Remedy | None, alpha: float) -> str:
    """Which signs and significances change under the other fits, and under the change that is advised."""
    columns = [design.columns[j] for j in design.columns_of_interest]
    all_names = {column.name for column in columns}
    fitted = {estimate.name: estimate for estimate in sensitivity.fits["fitted"]}
    rows = "row" if len(sensitivity.named_rows) == 1 else "rows"
    others = [
        (setting.format(rows=rows), sensitivity.fits[key], columns)
        for key, setting in _SETTINGS.items()
        if key in sensitivity.fits
    ]
    changed, steady = [], []
    # Where HC3 is undefined one row decides a coefficient, and every fit passes through that row.
    decided = {e.name for e in sensitivity.fits.get("hc3", ()) if e.p_value != e.p_value}
    if advised is not None and (cov := covariance_or_none(advised.trial.fit)) is not None:
        fit = advised.trial.fit
        # The coefficient of a variable that gains a curve or a product no longer means the same.
        averaged = dict.fromkeys(
            c.term for c in columns if c.term and _sources(design, c.term) & advised.reshapes
        )
        kept = [c for c in columns if c.term not in averaged]
        estimates = estimates_of(fit, fit.estimates, cov.std_errors, cov.df, alpha)
        if design.intercept or not advised.reshapes:  # Otherwise the levels hold the constant, and move.
            others.insert(0, (f"Once {advised.step}", estimates, kept))
        if averaged:
            changed.append(f"The fit gives only an average effect of {listing(averaged, 4)}.")
    for setting, estimates, compared in others:
        known = {other.name: other for other in estimates if other.p_value == other.p_value}
        groups: dict[str, list[str]] = {}
        for column in compared:
            if column.name in known and (verb := _change(fitted[column.name], known[column.name], alpha)):
                groups.setdefault(verb, []).append(without_reference(column.label))
        if groups:
            parts = [
                f"{listing(names, 4)} {verb.format(s='s' * (len(names) == 1))}"
                for verb, names in groups.items()
            ]
            changed.append(f"{setting}, {'; '.join(parts)}.")
        elif all_names and {c.name for c in compared}.intersection(known) - decided == all_names:
            steady.append(setting[0].lower() + setting[1:])
    if steady:
        changed.append(f"No conclusion changes {listing(steady, last='or')}.")
    return " ".join(changed)


def _sources(design: Design, term: str) -> set[str]:
    names = design.term_variables[term]
    return {source for name in names if name in design.variables for source in design.variables[name].sources}


def _change(fitted: Estimate, other: Estimate, alpha: float) -> str | None:
    before, after = fitted.p_value < alpha, other.p_value < alpha
    verbs = ["become{s} significant" if after else "lose{s} significance"] * (before != after)
    verbs += ["change{s} sign"] * ((before or after) and other.estimate * fitted.estimate < 0)
    return " and ".join(verbs) or None
