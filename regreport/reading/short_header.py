"""A header with one name too few: R's row names, or a lost name that would shift every column."""

import re

from regreport.exceptions import DataError
from regreport.reading.dialects import Dialect
from regreport.reading.numbers import read_number

# A first name of these kinds belongs to the first column, which then cannot be row names.
_TEXT_NAMES = r"name|country|state|city|county|region|firm|company|school"
_OTHER_NAMES = (
    r"id|no|nr|key|code|index|row|obs|case|year|date|day|month|week|time|period|trial|run|rank"
    r"|subject|participant|patient|respondent|sample"
)
_YEAR = re.compile(r"(1[89]|20)\d\d")


def check_row_names(dialect: Dialect, first_row: bytes, name: str) -> str | None:
    """Raises unless the first column can be row names, and returns a warning if the evidence is thin."""
    header = dialect.header.cells
    rows = [record.cells for record in dialect.body if len(record.cells) == len(header) + 1]
    first, second = ([row[position].strip() for row in rows] for position in (0, 1))
    whole = all(re.fullmatch("[0-9]{1,15}", cell) for cell in first)
    numbers = [int(cell) for cell in first] if whole and not all(map(_YEAR.fullmatch, first)) else []
    # R quotes its row names, even numbers, and no other number.
    quoted = first_row.lstrip().startswith(b'"') and first_row.count(b'"') < 2 * len(rows[0])
    claimed = _ends_in(header[0], f"{_TEXT_NAMES}|{_OTHER_NAMES}") and first != second
    counting = sorted(numbers) == list(range(1, len(first) + 1))
    if len(set(first)) == len(first):
        surely_counting = counting and not claimed and dialect.separator not in ",;"
        if surely_counting or (quoted and (numbers or not claimed)):
            return None
        if quoted:
            possible = not whole and not (_ends_in(header[0], _TEXT_NAMES) and all(map(read_number, second)))
        else:
            rising = bool(numbers) and numbers == sorted(numbers)
            possible = not claimed and (counting or rising or not any(map(read_number, first)))
        if possible:
            return (
                f"The header has one name fewer than the rows have fields, so {first[0]!r} is taken as a "
                f"row's name and {second[0]!r} as its {header[0].strip()}. If a name is missing, add it."
            )
    raise DataError(
        f"Line {dialect.header.last_line} of {name} names {len(header)} columns, and the rows have "
        f"{len(header) + 1} fields, so {header[0].strip()} could be {first[0][:40]!r} or {second[0][:40]!r}. "
        "Add the missing name to the header; put it first if the first column names the rows."
    )


def _ends_in(name: str, words: str) -> bool:
    return bool(re.search(rf"(^|[\W_])({words})$", name.strip(), re.IGNORECASE))
