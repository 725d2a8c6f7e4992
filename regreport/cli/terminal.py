"""What the terminal shows. The verdict goes to standard output; progress and errors go to standard error."""

import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from regreport import progress
from regreport.words import count, fixed, number, percent, printable

if TYPE_CHECKING:
    from regreport.analysis import Analysis
    from regreport.audit.result import AuditResult
    from regreport.measures.prediction import Prediction

_MOST_NEW_ROWS = 10
_COLORS = {"pass": "32", "warn": "33", "fail": "1;31", "error": "1;31", "skip": "2"}


def say(text: str = "") -> None:
    try:
        print(text, flush=True)
    except (
        BrokenPipeError
    ):  # The reader has had enough, as with `| head`. That must not change the exit code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def complain(message: str) -> None:
    print(f"regreport: {printable(message)}", file=sys.stderr, flush=True)


def inform(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def _wrapped(text: str, indent: int) -> str:
    """Only on a terminal: in a log, one finding stays one line."""
    text = printable(text)
    if not sys.stdout.isatty():
        return text
    room = max(min(shutil.get_terminal_size().columns, 120) - indent - 1, 30)
    return ("\n" + " " * indent).join(textwrap.wrap(text, room, break_on_hyphens=False))


def _table(lines: Iterable[tuple[str, str, str]]) -> None:
    listed = list(lines)
    width = min(max(len(name) for _, name, _ in listed), 24)
    colored = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    for status, name, text in listed:
        mark = f"\x1b[{_COLORS[status]}m{status.upper()}\x1b[0m" if colored else status.upper()
        say(f"  {mark}  {printable(name):{width}}  {_wrapped(text, width + 10)}".rstrip())


def show_verdict(analysis: "Analysis") -> None:
    design = analysis.design
    say(
        printable(
            f"{design.formula}  ({count(design.n, 'row')}, {design.dropped.total:,} dropped, "
            f"R² {fixed(analysis.summary.r_squared, 3)})"
        )
    )
    say(f"\n{_wrapped(f'{analysis.headline} {analysis.consequences}'.strip(), 0)}\n")
    _table(
        (c.status, c.name, c.summary) for c in analysis.checks if c.name != "selection" or analysis.selection
    )
    for check in analysis.checks:
        if check.raised and check.advice:
            say(f"\n{_wrapped(f'Next, for {check.title.lower()}: {check.advice}', 0)}")
            if check.command:
                say(f"  {printable(check.command)}")
    for note in analysis.source.notes:
        if "a guess" in note:
            inform(note)
    if analysis.comparison is not None:
        test = analysis.comparison
        say(
            printable(f"Against {test.formula}: F = {fixed(test.f)} on {test.df} df, p = {test.p_value:.3g}.")
            if test.f == test.f
            else ""
        )
    if analysis.predictions is not None:
        _show_predictions(analysis.predictions.rows, 1 - analysis.options.alpha)


def _show_predictions(rows: "Sequence[Prediction]", level: float) -> None:
    made, outside = [row for row in rows if not row.problem], [row for row in rows if row.extrapolation]
    if made:
        say(f"\nPredictions, with {percent(level)} intervals for a new case:")
    for row in made[:_MOST_NEW_ROWS]:
        interval = f"{number(row.pi_low, 4)} to {number(row.pi_high, 4)}"
        remark = ", an extrapolation" if row.extrapolation else ""
        say(printable(f"  {row.label}: {number(row.fitted, 4)} ({interval}){remark}"))
    if len(made) > _MOST_NEW_ROWS:
        say(f"  The JSON report has all {len(made):,}, with {count(len(outside), 'extrapolation')}.")
    for row in [row for row in rows if row.problem][:_MOST_NEW_ROWS]:
        inform(f"New row {row.row} is not predicted: {row.problem}.")


def show_audit(name: str, audit: "AuditResult") -> None:
    say(printable(f"{name}: {audit.summary}"))
    # A check that passes has nothing to add, unless the policy had a hand in it.
    _table(
        (
            i.status,
            i.name,
            "" if i.kind == "check" and i.status == "pass" and "policy" not in i.message else i.message,
        )
        for i in audit.items
    )


@contextmanager
def spinner(quiet: bool) -> Iterator[None]:
    if quiet or not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with (
        Console(stderr=True).status("Starting") as status,
        progress.listening(lambda stage: status.update(Text(printable(stage)))),
    ):
        yield


@contextmanager
def progress_bar(total: int, quiet: bool) -> Iterator[Callable[[], None]]:
    if quiet or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    with Progress(
        "Reports",
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)
