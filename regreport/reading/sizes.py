"""Refuses what would unpack to more than the limit, before the memory is taken."""

from regreport import limits
from regreport.exceptions import DataError


def check_unpacked(size: int, name: str) -> None:
    if size > limits.UNPACKED_BYTES:
        raise DataError(
            f"{name} unpacks to more than the limit of {limits.UNPACKED_BYTES / 2**30:g} GiB. "
            "Save only the columns that the model needs."
        )
