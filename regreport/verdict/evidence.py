"""The evidence of every check on one model."""

from collections.abc import Iterable
from typing import Any

from regreport.verdict.between.revisions import REVISIONS
from regreport.verdict.check import Check, E
from regreport.verdict.checks import BY_NAME
from regreport.verdict.model import Model
from regreport.verdict.status import Status


class Evidence:
    """Each check's is gathered when it is first asked for, and revised in the light of the others'."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._gathered: dict[str, Any] = {}

    def __getitem__(self, check: Check[E]) -> E:
        if not self.model.design.family.has_check(check.name):
            self._gathered[check.name] = None  # Such a check's evidence can always be None.
        if check.name not in self._gathered:
            own = check.examine(self.model)
            self._gathered[check.name] = REVISIONS[check.name](own, self) if check.name in REVISIONS else own
        gathered: E = self._gathered[check.name]
        return gathered

    def skips(self, check: Check[Any]) -> bool:
        return bool(self.why_skipped(check))

    def why_skipped(self, check: Check[Any]) -> str:
        family = self.model.design.family
        if not family.has_check(check.name):
            return f"It does not apply to a {family.title}."
        return self.model.why_no_tests if check.needs_residuals else ""

    def grade(self, check: Check[Any]) -> Status:
        return "skip" if self.skips(check) else check.grade(self[check], self.model)

    def grades(self, names: Iterable[str]) -> dict[str, Status]:
        return {name: self.grade(BY_NAME[name]) for name in names}
