"""WeasyPrint sets SVG text letter by letter, which breaks Arabic and Indic scripts."""

import functools
from collections.abc import Iterator
from typing import Any

from regreport.plots import SVG_MARK


class _Run(str):
    """Text whose only letter is the whole of it."""

    def __iter__(self) -> Iterator[str]:
        yield str(self)


@functools.cache
def set_text_in_runs() -> None:
    """Has WeasyPrint set our plots' text in whole runs. Should its internals change, it keeps its own way."""
    from weasyprint import svg

    node = getattr(svg, "Node", None)
    if node is None or not isinstance(original := getattr(node, "text", None), property):
        return

    def text(self: Any) -> Any:
        value = original.__get__(self)
        return _Run(value) if value and SVG_MARK in getattr(self, "attrib", ()) else value

    node.text = property(text, original.fset)
