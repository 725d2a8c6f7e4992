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
        if check.name not in self._gathered:
            own = check.examine(self.model)
            self._gathered[check.name] = REVISIONS[check.name](own, self) if check.name in REVISIONS else own
        gathered: E = self._gathered[check.name]
        return gathered

    def skips(self, check: Check[Any]) -> bool:
        return check.needs_residuals and bool(self.model.why_no_tests)

    def grade(self, check: Check[Any]) -> Status:
        return "skip" if self.skips(check) else check.grade(self[check], self.model)

    def grades(self, names: Iterable[str]) -> dict[str, Status]:
        return {name: self.grade(BY_NAME[name]) for name in names}
