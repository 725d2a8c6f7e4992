"""The verdict and its consequences, each in a sentence."""

from collections.abc import Sequence

from regreport.measures.coefficients import Coefficient
from regreport.measures.sensitivity import Sensitivity
from regreport.verdict.check import Check, Status
from regreport.words import count, listing, without_reference

_SETTINGS = {
    "without_rows": "Without the named {rows}",
    "hc3": "With HC3 errors",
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


def consequences(sensitivity: Sensitivity, coefficients: Sequence[Coefficient], alpha: float) -> str:
    """Which signs and significances change under the other fits."""
    labels = {c.name: without_reference(c.label) for c in coefficients if c.term is not None}
    fitted = {estimate.name: estimate for estimate in sensitivity.fits["fitted"]}
    changed, steady = [], []
    for key, setting in _SETTINGS.items():
        if key not in sensitivity.fits or not labels:
            continue
        groups: dict[str, list[str]] = {}
        for other in sensitivity.fits[key]:
            before, after = fitted[other.name].p_value < alpha, other.p_value < alpha
            if other.name not in labels or other.p_value != other.p_value:
                continue
            if (before or after) and other.estimate * fitted[other.name].estimate < 0:
                groups.setdefault("change{s} sign", []).append(labels[other.name])
            elif before != after:
                groups.setdefault("become{s} significant" if after else "lose{s} significance", []).append(
                    labels[other.name]
                )
        setting = setting.format(rows="row" if len(sensitivity.named_rows) == 1 else "rows")
        if groups:
            parts = [
                f"{listing(names, 4)} {verb.format(s='s' * (len(names) == 1))}"
                for verb, names in groups.items()
            ]
            changed.append(f"{setting}, {'; '.join(parts)}.")
        else:
            steady.append(setting[0].lower() + setting[1:])
    if steady:
        changed.append(f"No conclusion changes {listing(steady, last='or')}.")
    return " ".join(changed)
