"""The four statuses, and how much evidence each of them takes."""

from typing import Literal, NamedTuple

Status = Literal["pass", "warn", "fail", "skip"]
SEVERITY = {"skip": -1, "pass": 0, "warn": 1, "fail": 2}

# Parts of alpha, after correcting for all that one check tried. Six checks test residuals, so a sound model
# fails at about alpha at most.
FAIL_LEVEL = 1 / 6
WARN_LEVEL = 1 / 2
# The uncorrected p at which a fault that is already known still shows in fewer rows.
PERSISTS = 0.02


class Limits(NamedTuple):
    """These are the sizes from which a fault warns and fails."""

    warn: float
    fail: float


def reached(warns: bool, fails: bool = False) -> Status:
    if fails:
        return "fail"
    return "warn" if warns else "pass"


def by_size(p: float, size: float, limits: Limits, alpha: float) -> Status:
    """Grades a fault, which needs both a small enough p and a large enough size."""
    return reached(
        warns=p < alpha * WARN_LEVEL and size >= limits.warn,
        fails=p < alpha * FAIL_LEVEL and size >= limits.fail,
    )


def is_raised(status: Status) -> bool:
    return status in ("warn", "fail")


def milder(*statuses: Status) -> Status:
    return min(statuses, key=SEVERITY.__getitem__)


def worse(*statuses: Status) -> Status:
    return max(statuses, key=SEVERITY.__getitem__)
