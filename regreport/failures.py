"""Decides what a user is told of an error, and whether it is a fault in regreport."""

import importlib
from dataclasses import dataclass

from regreport import memory
from regreport.exceptions import RegreportError


@dataclass(frozen=True)
class Failure:
    message: str
    fault: bool  # Whether regreport is to blame, and neither the input nor the machine.

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        known = memory.shortage_behind(error) or error
        if isinstance(known, RegreportError):
            return cls(str(known), fault=False)
        if clash := clash_behind(error):
            return cls(clash, fault=False)
        return cls(f"A fault in regreport itself: {type(error).__name__}: {error}", fault=True)


def clash_behind(error: BaseException) -> str | None:
    """Returns the cure if the error comes of two libraries that clash, which pip was not told of."""
    if not isinstance(error, ImportError):
        return None
    if "_lazywhere" in str(error):
        return 'This statsmodels does not work with this scipy. Mend it with: pip install "scipy<1.16"'
    try:  # pandas hides why pyarrow did not load.
        importlib.import_module("pyarrow")
    except ImportError as cause:
        if "NumPy 2" in str(cause):
            return f'{cause}. Mend it with: pip install "pyarrow<26"'
    return None
