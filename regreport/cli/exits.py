"""The exit codes."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from regreport.cli import terminal
from regreport.failures import Failure

DONE = 0
AUDIT_FAILED = 1
BAD_INPUT = 2
FAULT = 3
INTERRUPTED = 130


def code_of(fault: bool) -> int:
    return FAULT if fault else BAD_INPUT


@contextmanager
def on_error() -> Iterator[None]:
    """Ends the program for any error. Python and typer would use 1, which means a failed audit."""
    try:
        yield
    except SystemExit:
        raise
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BaseException as error:  # A panic in a Rust library is no Exception.
        failure = Failure.of(error)
        if failure.fault:
            traceback.print_exc()
        terminal.complain(failure.message)
        sys.exit(code_of(failure.fault))
