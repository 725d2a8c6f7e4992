"""Regression diagnostic reports, with a verdict. Only what __all__ lists is public."""

import importlib
from typing import TYPE_CHECKING, Any

from regreport.exceptions import RegreportError
from regreport.failures import clash_behind
from regreport.version import __version__

if TYPE_CHECKING:
    from regreport.api import Report, diagnose
    from regreport.batching.run import batch

__all__ = ["RegreportError", "Report", "__version__", "batch", "diagnose"]

# Imported on first use, so that --help need not wait for pandas and statsmodels.
_HOMES = {"Report": "regreport.api", "diagnose": "regreport.api", "batch": "regreport.batching.run"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'regreport' has no attribute {name!r}")
    try:
        return getattr(importlib.import_module(_HOMES[name]), name)
    except ImportError as error:
        if clash := clash_behind(error):
            raise ImportError(clash) from None
        raise


def __dir__() -> list[str]:
    return list(__all__)
