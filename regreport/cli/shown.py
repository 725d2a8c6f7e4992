"""A verdict and an audit as the terminal shows them."""

from regreport.analysis import Analysis
from regreport.audit.result import AuditResult
from regreport.cli.terminal import colored, inform, say, wrapped
from regreport.words import printable
from regreport.writers.text import Style, to_text

_MOST_PROBLEMS = 10


class _Terminal(Style):
    def wrapped(self, text: str, indent: int = 0) -> str:
        return wrapped(text, indent)

    def status(self, status: str) -> str:
        return colored(status)


def show_verdict(analysis: Analysis) -> None:
    say(to_text(analysis, _Terminal()))
    for note in analysis.source.notes:
        if "a guess" in note:
            inform(note)
    new_rows = () if analysis.predictions is None else analysis.predictions.rows
    for row in [row for row in new_rows if row.problem][:_MOST_PROBLEMS]:
        inform(f"New row {row.row} is not predicted: {row.problem}.")
    for doubt in analysis.doubts_in_new_rows:
        inform(doubt)


def show_audit(name: str, audit: AuditResult) -> None:
    say(printable(f"{name}: {audit.summary}"))
    for item in audit.explanations:
        say(wrapped(printable(f"What changed in the data: {item.message}"), 0))
    lines = []
    for item in audit.items:
        # A check that passes has nothing to add, unless the policy had a hand in it.
        is_plain = item.kind == "check" and item.status == "pass" and "policy" not in item.message
        lines.append((item.status, item.name, "" if is_plain else item.message))
    say("\n".join(_Terminal().findings(lines)))
