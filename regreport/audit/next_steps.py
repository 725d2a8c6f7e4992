"""Ends each failure of an audit with its next step, and names an upgrade that may have caused it."""

from regreport.analysis import Analysis
from regreport.audit.baseline import Baseline
from regreport.audit.result import Item
from regreport.verdict.checks import ROW_CHECKS

_UPDATE = "regreport audit --update-baselines"


def with_next_step(item: Item, analysis: Analysis, baseline: Baseline | None, data_changed: bool) -> str:
    upgrade = "" if baseline is None else _upgrade(item, analysis, baseline)
    return " ".join(filter(None, [upgrade, item.message, f"Next: {_step(item, analysis, data_changed)}"]))


def _upgrade(item: Item, analysis: Analysis, baseline: Baseline) -> str:
    """Says so if only the release changed, and the item rests on the verdict's rules, which may have."""
    if item.kind == "check":
        is_new = baseline.checks.get(item.name) != analysis.check(item.name).status
    else:
        is_new = item.name.startswith(("holds.", "clear.")) and not item.message.startswith("It cannot")
    if not is_new or not baseline.upgrade or not baseline.is_the_fit_of(analysis):
        return ""
    return f"The fit is the baseline's, but {baseline.upgrade}, and its rules with it."


def _step(item: Item, analysis: Analysis, data_changed: bool) -> str:
    key = item.name.partition(".")[0]
    if item.kind == "check":
        return _for_a_check(item.name, analysis, data_changed)
    if item.kind == "baseline":
        look = "check what changed in the data" if data_changed else "check the new data"
        step = f"{look}. If the change is real, accept it with {_UPDATE}."
        if item.name == "baseline terms":
            step += ' To allow new levels for good, put "baseline terms" in ignore.'
        return step
    if key in ("holds", "clear"):
        return (
            "read the effect and its refits in the report. If the claim no longer stands, take it out of "
            f"{key}."
        )
    return f"mend the data or the model, or else change {key} in the policy."


def _for_a_check(name: str, analysis: Analysis, data_changed: bool) -> str:
    finding = analysis.check(name)
    leader = analysis.check(finding.follows_from or name)
    if data_changed:
        advice = "check what changed in the data."
    elif leader is not finding:
        advice = f"see to {leader.name} first."
    else:
        advice = finding.advice or "read the finding in the report."
    if name in ROW_CHECKS and finding.rows:
        return f"{advice} To keep such rows, list them under accept in the policy."
    return f'{advice} To let this pass, put "{name}" in the policy\'s ignore.'
