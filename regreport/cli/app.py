"""The commands, as typer sees them."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from regreport import memory
from regreport.cli import exits, terminal
from regreport.cli.audit import audit
from regreport.cli.batch import batch
from regreport.cli.report import report
from regreport.version import __version__


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Errors end here, since typer would turn an EOFError or a broken pipe into exit code 1."""

    @functools.wraps(command)
    def run(**given: Any) -> None:
        with exits.on_error():
            memory.start_within_limits()
            command(**{name: _with_home(value) for name, value in given.items()})

    return run


def _with_home(value: Any) -> Any:
    """Expands the ~ of a path, which the shells of Windows leave to the program."""
    if isinstance(value, list):
        return [_with_home(item) for item in value]
    return Path(os.path.expanduser(value)) if isinstance(value, Path) else value


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (report, audit, batch):
    app.command()(_guarded(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"regreport {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Regression diagnostic reports, with a verdict, from a formula and a data file."""
