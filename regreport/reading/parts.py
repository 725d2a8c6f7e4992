"""Picks one table from a file that holds several: a sheet, a zip's member, or an object of R or SAS."""

from collections.abc import Mapping, Sequence

from regreport.exceptions import DataError
from regreport.words import listing, suggestion


def named_part(titles: Sequence[str], sheet: str | int, noun: str, name: str) -> str:
    """Returns the title of the part that --sheet names, by that title or by its number from 1."""
    text = str(sheet)
    if text in titles:
        return text
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(titles):
        return titles[int(text) - 1]
    raise DataError(f"There is no {noun} {sheet!r} in {name}. {suggestion(text, titles, noun + 's')}")


def best_part(found: Mapping[str, int], noun: str, name: str) -> str:
    """Returns the part with most of the model's names, which `found` counts. A tie is refused."""
    most = max(found.values())
    best = [title for title, names in found.items() if names == most]
    if len(best) > 1:
        raise DataError(
            f"The data could be in the {noun}s {listing(map(repr, best))} of {name}. Choose with --sheet."
        )
    return best[0]
