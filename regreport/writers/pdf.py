"""The paged PDF."""

from pathlib import Path

from regreport.writers.html import to_html
from regreport.writers.page import Page
from regreport.writers.typesetting import typeset


def to_pdf(page: Page, overrides: Path | None, paper: str) -> bytes:
    # The page only estimates whether its summary fits, so a wrong guess costs a second layout.
    for crowded in dict.fromkeys((page.first.is_crowded, True)):
        html = to_html(page, overrides, paper, pdf=True, crowded=crowded)
        if pdf := typeset(html, page.svg_files(), on_first_page=None if crowded else "summary-end"):
            return pdf
    raise AssertionError("A crowded page is always taken.")
