"""Writes to the terminal. The verdict goes to standard output; progress and errors go to standard error."""

import os
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from regreport import progress
from regreport.words import printable

_COLORS = {"pass": "32", "warn": "33", "fail": "1;31", "error": "1;31", "skip": "2"}


def say(text: str) -> None:
    print(text, flush=True)


def complain(message: str) -> None:
    inform(f"regreport: {message}")


def inform(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def wrapped(text: str, indent: int) -> str:
    """Wraps text on a terminal only, so that in a log one finding stays one line."""
    text = printable(text)
    if not sys.stdout.isatty():
        return text
    room = max(min(shutil.get_terminal_size().columns, 120) - indent - 1, 30)
    return ("\n" + " " * indent).join(textwrap.wrap(text, room, break_on_hyphens=False))


def colored(status: str) -> str:
    return f"\x1b[{_COLORS[status]}m{status.upper()}\x1b[0m" if _shows_color() else status.upper()


def _shows_color() -> bool:
    if not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return False
    from rich.console import Console

    return not Console().legacy_windows  # That console prints the codes as text.


@contextmanager
def spinner(quiet: bool) -> Iterator[None]:
    if quiet or not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    with (
        console.status("Starting", spinner="line" if console.options.ascii_only else "dots") as status,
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

    columns = ("Reports", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=total)
        yield lambda: bar.advance(task)
