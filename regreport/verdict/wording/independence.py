"""The finding on dependence between rows: in groups, or in time."""

from regreport.verdict import thresholds
from regreport.verdict.check import Check, Status, is_raised
from regreport.verdict.findings import Evidence
from regreport.verdict.grades import dependence
from regreport.verdict.model import Model
from regreport.verdict.moves.move import Move
from regreport.verdict.survey.groups import Grouping
from regreport.verdict.tests.independence import Serial
from regreport.verdict.wording.phrases import coefficient, plain, sentence
from regreport.words import fixed, number, p_clause

NAME = "independence"


def independence(evidence: Evidence, status: Status, move: Move | None) -> Check:
    sign, model = dependence(evidence)[0], evidence.model
    if isinstance(sign, Grouping):
        return _groups(sign, model, status)
    time = model.design.time
    if sign.kind in ("few", "sorted", "repeats"):
        reasons = {
            "few": "Too few rows to judge their order.",
            "sorted": "The rows are sorted by the response or repeated, so their order says nothing. Give "
            "--order-by if they have a time order.",
            "repeats": f"{time and time.name} repeats, so the rows are not one "
            "series. Give --unit the column that "
            "tells the series apart.",
        }
        return Check(NAME, status, reasons[sign.kind])
    tell = {"shift": _shift, "lagged": _lagged}.get(sign.kind, _in_order)
    return tell(sign, model, status, move)


def _groups(grouping: Grouping, model: Model, status: Status) -> Check:
    name, groups = grouping.name, len(grouping.levels.without_unused().names)
    alike = (
        "" if grouping.correlation != grouping.correlation else f", correlation {fixed(grouping.correlation)}"
    )
    gist = f"rows with the same {name} are not independent"
    summary = f"{sentence(gist)} ({groups:,} groups{alike}, {p_clause(grouping.p)})."
    if grouping.ratio >= thresholds.ERRORS_OFF[0]:
        gist += f", so standard errors are up to {fixed(grouping.ratio, 1)} times too small"
        summary += (
            f" The standard error of {coefficient(model.design, grouping.column)} should be "
            f"{fixed(grouping.ratio, 1)} times as large."
        )
    else:
        summary += " The standard errors assume that they are."
    advice = f"Allow for it with --cluster {name}, or absorb it with | {name} at the end of the formula."
    return Check(NAME, status, summary, gist, advice)


def _shift(serial: Serial, model: Model, status: Status, move: Move | None) -> Check:
    time = model.design.time
    assert time is not None
    gist = (
        f"the level of {plain(model.design.response)} {'rises' if serial.size > 0 else 'drops'} after "
        f"{time.name} {time.spell(serial.after)}"
    )
    summary = f"{sentence(gist)}, by {number(abs(serial.size))}, and stays there ({p_clause(serial.p)})."
    return Check(NAME, status, summary, gist, "Find out what changed then, and give the model a term for it.")


def _lagged(serial: Serial, model: Model, status: Status, move: Move | None) -> Check:
    previous = coefficient(model.design, serial.column)
    if serial.short_panel:
        gist = f"with few times for each unit, the fixed effects bias the coefficient of {previous} downwards"
        advice = (
            "Use an estimator for dynamic panels, such as Arellano and Bond's, or leave the previous "
            "response out."
        )
        return Check(NAME, status, f"{sentence(gist)}.", gist, advice)
    if not is_raised(status):
        return Check(
            NAME, status, f"Beside the previous response, {previous}, no serial pattern that matters is left."
        )
    gist = (
        f"the errors are still correlated beside the previous response, {previous}, which biases the "
        "estimates"
    )
    summary = (
        f"{sentence(gist)} (correlation {fixed(serial.correlation)}, {p_clause(serial.p)}). No choice of "
        "standard errors mends that."
    )
    advice = "Add earlier values until the correlation is gone" + (
        ": give --order-by, and use lag()."
        if model.design.time is None
        else ", or leave the previous response out."
    )
    return Check(NAME, status, summary, gist, advice)


def _in_order(serial: Serial, model: Model, status: Status, move: Move | None) -> Check:
    time = model.design.time
    order = (
        "file order"
        if time is None
        else f"the order of {time.name}" + (f" within each {time.unit_name}" if time.units else "")
    )
    figures = f"lag-{serial.lag} correlation {fixed(serial.correlation)}"
    if serial.p >= model.alpha * thresholds.WARN_SHARE or (
        abs(serial.correlation) < thresholds.AUTOCORRELATION[0] and not is_raised(status)
    ):
        return Check(NAME, status, f"No serial pattern that matters in {order} ({figures}).")
    if serial.kind == "cycle":
        gist = f"the residuals repeat every {serial.lag} steps in {order}"
    else:
        gist = f"neighbouring residuals {'go together' if serial.correlation > 0 else 'alternate'} in {order}"
    if not is_raised(status):
        return Check(
            NAME,
            status,
            f"The correlation of {fixed(serial.correlation)} at lag {serial.lag} in {order} "
            f"{_why_harmless(serial, model)}.",
        )
    summary = f"{sentence(gist)} ({figures}, {p_clause(serial.p)})."
    if move is not None and move.kind == "trend":
        gist = f"the model lacks a trend in {time and time.name}, and {gist.partition(' in ')[0]}"
    if serial.kind == "cycle":
        return Check(NAME, status, summary, gist, f"Add the season, as a factor of {serial.lag} levels.")
    if serial.shortfall >= thresholds.HAC_SHORTFALL[1] and time is not None:
        summary += (
            f" It lasts so long that even HAC errors may be {fixed(serial.shortfall, 1)} times too small."
        )
        return Check(
            NAME,
            status,
            summary,
            gist,
            "Model the changes with diff(), or add the previous response with lag().",
        )
    if serial.ratio >= thresholds.ERRORS_OFF[0]:
        summary += (
            f" The standard error of {coefficient(model.design, serial.column)} should be "
            f"{fixed(serial.ratio, 1)} times as large."
        )
    advice = "Use --cov-type HAC, which allows for it."
    if time is None:
        advice = (
            "If the order is time, give --order-by its column. If the rows come in groups, give --cluster."
        )
    return Check(NAME, status, summary, gist, advice)


def _why_harmless(serial: Serial, model: Model) -> str:
    if not (serial.covered or model.cov.allows_dependence):
        return "leaves the standard errors about right"
    if model.cov.kind.lower().startswith("hac") and serial.shortfall >= thresholds.HAC_SHORTFALL[0]:
        return (
            f"is mostly allowed for, though the HAC errors may be {fixed(serial.shortfall, 1)} times too "
            "small"
        )
    return "is allowed for by the standard errors in use"
