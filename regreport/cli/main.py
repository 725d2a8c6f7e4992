"""The regreport program: readies the process, and gives every ending its exit code."""

import signal
import sys

from regreport import memory
from regreport.cli import exits, streams, terminal


def main() -> None:
    streams.make_safe()
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that clean-up runs.
    memory.collect_rarely()
    try:
        with exits.on_error():
            from regreport.cli.app import app  # Here, since Python gives a failed import exit code 1.
            from regreport.cli.unquoted import refuse_split_formula

            refuse_split_formula(sys.argv[1:])
            # On Windows typer would expand the arguments, and take the ~ or * of a formula for a path's.
            app(prog_name="regreport", windows_expand_args=False)
    except SystemExit as ending:
        if failure := streams.lost_output():
            terminal.complain(f"Cannot write standard output: {failure.strerror}. Send it elsewhere.")
            sys.exit(max(int(ending.code or 0), exits.BAD_INPUT))
        raise
