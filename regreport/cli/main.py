"""The regreport program."""

import io
import signal
import sys
import traceback
from typing import Annotated

import typer

from regreport.cli import exits, terminal
from regreport.cli.audit import audit
from regreport.cli.batch import batch
from regreport.cli.report import report
from regreport.errors import explain
from regreport.memory import collect_rarely
from regreport.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (report, audit, batch):
    app.command()(command)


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


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A console's code page may lack R² or a label's letters.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that clean-up runs.
    collect_rarely()
    try:
        app(prog_name="regreport")
    except KeyboardInterrupt:
        sys.exit(exits.INTERRUPTED)
    except Exception as error:
        if exits.code_of(error) == exits.FAULT:
            traceback.print_exc()
        terminal.complain(explain(error))
        sys.exit(exits.code_of(error))
