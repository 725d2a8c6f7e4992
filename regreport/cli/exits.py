"""The exit codes."""

from regreport.errors import RegreportError

DONE, AUDIT_FAILED, BAD_INPUT, FAULT, INTERRUPTED = 0, 1, 2, 3, 130


def code_of(error: BaseException) -> int:
    return BAD_INPUT if isinstance(error, RegreportError) else FAULT
