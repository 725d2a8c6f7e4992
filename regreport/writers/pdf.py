"""The paged PDF."""

from pathlib import Path

from regreport.writers.html import to_html
from regreport.writers.page import Page
from regreport.writers.second_process import typeset


def to_pdf(page: Page, overrides: Path | None, paper: str) -> bytes:
    # The page only estimates whether its summary fits, so a wrong guess costs a second layout.
    pdf = None if page.crowded else typeset(to_html(page, overrides, paper, pdf=True), "summary-end")
    pdf = pdf or typeset(to_html(page, overrides, paper, pdf=True, crowded=True))
    assert pdf is not None
    return pdf
