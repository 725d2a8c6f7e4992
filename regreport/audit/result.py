"""Holds the outcome of an audit."""

from dataclasses import dataclass, field
from typing import Any

from regreport.words import count, listing


@dataclass(frozen=True)
class Item:
    """An item is one check or limit. `failed` says whether it fails the audit, as a warning may."""

    kind: str  # "check", "limit" or "baseline".
    name: str
    status: str
    message: str
    failed: bool = False


@dataclass(frozen=True)
class Shift:
    """Holds one estimate in the baseline and now; or in the old rows and in the new."""

    effect: str
    subject: str  # What it is an estimate of, in words.
    before: float
    after: float
    p_value: float  # That the two are equal, allowing for all that were compared.
    is_clear: bool  # In one of the two.
    moved: bool = False

    @property
    def has_flipped(self) -> bool:
        return self.is_clear and self.before * self.after < 0


@dataclass(frozen=True)
class CoefficientChange:
    name: str
    before: float
    after: float
    shift: float
    p_before: float
    p_after: float
    moved: bool
    remark: str

    @property
    def notable(self) -> bool:
        return self.moved or bool(self.remark)


@dataclass(frozen=True)
class Drift:
    """Holds all that differs from the baseline."""

    effects: tuple[Shift, ...]
    in_new_rows: tuple[Shift, ...]  # Empty unless rows were only added, and are enough for a fit.
    rows: tuple[int, int]  # Before and now.
    data: tuple[str, ...]  # What changed in the columns.
    coefficients: tuple[CoefficientChange, ...]
    overview: tuple[tuple[str, str, str], ...]


@dataclass(frozen=True, repr=False)
class AuditResult:
    """This is what an audit found. Only `passed`, `summary` and `raise_for_failure()` are public."""

    items: tuple[Item, ...]
    accepted: dict[str, str] = field(default_factory=dict)
    drift: Drift | None = None

    @property
    def passed(self) -> bool:
        return not any(item.failed for item in self.items)

    @property
    def summary(self) -> str:
        if not self.passed:
            return f"The audit failed on {listing(item.name for item in self.items if item.failed)}."
        warnings = sum(item.status == "warn" for item in self.items)
        return f"The audit passed{', with ' + count(warnings, 'warning') if warnings else ''}."

    def raise_for_failure(self) -> None:
        """Raises an AssertionError that lists what failed."""
        __tracebackhide__ = True  # pytest then points at the user's line.
        if not self.passed:
            raise AssertionError(repr(self))

    @property
    def explanations(self) -> list[Item]:
        """Returns the items that are no failures, and may show why others are."""
        has_changed = not self.passed and self.drift is not None and self.drift.data
        return [item for item in self.items if item.name == "baseline data" and has_changed]

    def __repr__(self) -> str:
        shown = [*self.explanations, *(item for item in self.items if item.failed)]
        return "\n".join([self.summary, *(f"  {item.name}: {item.message}" for item in shown)])

    def __bool__(self) -> bool:
        """Is false for a failed audit, so that `assert report.audit()` cannot pass by accident."""
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "items": [dict(vars(item)) for item in self.items],
            "accepted": self.accepted,
        }
