"""Writes the verdict and the coefficients in Markdown, for a pull request or a job summary."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from regreport import words
from regreport.analysis import Analysis
from regreport.writers.overview import effect_table, tried_table

if TYPE_CHECKING:
    from regreport.audit.result import AuditResult, Item

STATUS_MARKS = {
    "pass": "✓ pass",
    "warn": "▲ warn",
    "fail": "✕ **fail**",
    "skip": "– skip",
    "error": "✕ **error**",
}
_MOST_COEFFICIENTS, _MOST_EFFECTS, _ROWS_OF_AN_EFFECT, _EFFECTS_IN_REFITS = 60, 15, 6, 3
_HEADER = ("Status", "Check", "Finding")


def escape(text: str) -> str:
    """Makes text stay text, also where a code host would see a link, a mention or a formula in it."""
    text = re.sub(
        r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", words.printable(text).replace("&", "&amp;")
    )
    text = re.sub(r"<(?! )", "&lt;", text)
    return re.sub(r"@|(?<=://)|(?<=www\.)", "\\g<0>\u200b", text)


def code(text: str, block: bool = False) -> str:
    text = words.printable(text)
    fence = "`" * max([3 if block else 1, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}\n{text}\n{fence}" if block else f"{fence} {text} {fence}" if "`" in text else f"`{text}`"


def table(header: Sequence[str], lines: Iterable[Sequence[str]], numeric_from: int = 99) -> str:
    rule = ["--:" if position >= numeric_from else "---" for position in range(len(header))]
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *lines))


def _titled(title: str, header: list[str], lines: list[list[str]], notes: list[str]) -> list[str]:
    cells = table(list(map(escape, header)), (list(map(escape, line)) for line in lines))
    return [f"**{title}**", cells, *filter(None, [escape(" ".join(filter(None, notes)))])]


def to_markdown(analysis: Analysis, audit: "AuditResult | None" = None) -> str:
    fit = analysis.summary
    parts = [
        f"## {escape(analysis.title)}",
        f"{code(analysis.design.formula)} on {escape(analysis.source.name)}: "
        f"{words.count(analysis.fit.n, 'row')}, "
        f"{analysis.design.dropped.total:,} dropped; "
        f"{escape(analysis.left_out) + '; ' if analysis.left_out else ''}{analysis.family.explained} "
        f"{words.fixed(fit.r_squared, 3)}{'' if fit.about_mean else ' about zero'}, "
        f"{escape(analysis.modelled) or 's ' + words.number(fit.sigma)}.",
    ]
    if audit is None:
        parts.append(f"**{escape(analysis.headline)}** {escape(analysis.consequences)}")
        own = (check for check in analysis.checks if analysis.family.has_check(check.name))
        parts.append(table(_HEADER, ((STATUS_MARKS[c.status], c.title, escape(c.summary)) for c in own)))
    else:
        parts.append(f"**{escape(audit.summary)}** {escape(analysis.consequences)}")
        parts.append(_item_table(audit.items))
    if (effects := effect_table(analysis, _MOST_EFFECTS, _ROWS_OF_AN_EFFECT)) is not None:
        parts += _titled("Effects", effects.header, effects.lines, [*effects.details, effects.note])
    if (tried := tried_table(analysis, _EFFECTS_IN_REFITS)) is not None:
        parts += _titled("What was tried", tried.header, tried.lines, [tried.note])
    for check in analysis.checks:
        if check.raised and check.advice and not check.planned:
            parts.append(f"**{check.title}:** {escape(check.advice)}")
    if (plan := analysis.plan) is not None:
        steps = "\n".join(f"{place}. {escape(step.text)}" for place, step in enumerate(plan.steps, 1))
        parts += ["**The plan**", steps, code(plan.command or plan.formula, block=True), escape(plan.summary)]
    return "\n\n".join([*parts, *_coefficients(analysis)]) + "\n"


def _coefficients(analysis: Analysis) -> list[str]:
    listed = [
        j for j in analysis.listed_order if analysis.design.columns[j].term not in analysis.design.nuisance
    ]
    shown = [analysis.shown_coefficient(j) for j in listed[:_MOST_COEFFICIENTS]]
    level = words.percent(1 - analysis.options.alpha)
    header = ["Coefficient", "Estimate", "Std. error", f"{level} interval", "p"]
    estimates = [
        [
            escape(c.label),
            words.number(c.estimate, 4),
            words.number(c.std_error, 4),
            f"{words.number(c.ci_low)} to {words.number(c.ci_high)}",
            words.p_value(c.p_value),
        ]
        for c in shown
    ]
    if ratio := analysis.family.ratio:
        header.append(ratio.capitalize())
        for line, c in zip(estimates, shown, strict=True):
            line.append(words.near_one(c.ratio) if c.term else "")
    note = f"Standard errors: {escape(analysis.covariance.description)}."
    if len(shown) < analysis.fit.p:
        note += f" Only {len(shown)} of {analysis.fit.p:,} coefficients are shown."
    return [table(header, estimates, numeric_from=1), note]


def audit_summary(audits: Mapping[str, "AuditResult | str"]) -> str:
    """Sums up all models of an audit. A text in place of a result is the error that stopped that model."""
    overview, details = [], []
    for name, audit in audits.items():
        if isinstance(audit, str):
            overview.append((STATUS_MARKS["error"], escape(name), escape(audit)))
            continue
        overview.append(
            (STATUS_MARKS["pass" if audit.passed else "fail"], escape(name), escape(audit.summary))
        )
        if raised := [item for item in audit.items if item.status in ("warn", "fail")]:
            details += [f"### {escape(name)}", _item_table([*audit.explanations, *raised])]
    return (
        "\n\n".join(["## Regression audit", table(("Status", "Model", "Result"), overview), *details]) + "\n"
    )


def _item_table(items: Iterable["Item"]) -> str:
    return table(
        _HEADER, ((STATUS_MARKS[item.status], escape(item.name), escape(item.message)) for item in items)
    )
