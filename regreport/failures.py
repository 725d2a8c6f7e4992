"""What a user is told of an error, and whose doing it is."""

from dataclasses import dataclass

from regreport import memory
from regreport.exceptions import RegreportError


@dataclass(frozen=True)
class Failure:
    message: str
    fault: bool  # Ours, and neither the input's nor the machine's.

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        known = memory.shortage_behind(error) or error
        if isinstance(known, RegreportError):
            return cls(str(known), fault=False)
        return cls(f"A fault in regreport itself: {type(error).__name__}: {error}", fault=True)
