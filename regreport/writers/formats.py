"""Picks the writer for a suffix. Writers are imported late, so that JSON costs no matplotlib."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from regreport.analysis import Analysis
from regreport.exceptions import OptionError
from regreport.memory import check_room_to_write
from regreport.options import choose
from regreport.progress import announce
from regreport.writers import json_report, tables

if TYPE_CHECKING:
    from regreport.audit.result import AuditResult
    from regreport.writers.page import Page


@dataclass(frozen=True)
class Layout:
    templates: Path | None = None
    paper: str = "a4"
    brief: bool = False

    @classmethod
    def checked(cls, templates: str | os.PathLike[str] | None, paper: str, brief: bool = False) -> "Layout":
        if templates is not None and not Path(templates).is_dir():
            raise OptionError(
                f"There is no folder {templates}. Give --templates a folder of templates to override."
            )
        folder = None if templates is None else Path(templates)
        return cls(folder, choose("paper", paper, ("a4", "letter")), bool(brief))


@dataclass(frozen=True)
class Renderer:
    """Draws the plots once, however many formats show them."""

    analysis: Analysis
    layout: Layout
    audit: "AuditResult | None" = None

    @cached_property
    def _page(self) -> "Page":
        from regreport.writers.page import Page

        return Page(self.analysis, self.audit, self.layout.brief)

    def render(self, suffix: str) -> bytes:
        announce(f"Writing the {suffix[1:].upper()}")
        check_room_to_write(suffix.lower())
        match suffix.lower():
            case ".json":
                content = json_report.report_dict(self.analysis)
                if self.audit is not None:
                    content["audit"] = self.audit.to_dict()
                return json_report.to_json(content)
            case ".csv":
                return tables.to_csv(tables.observation_frame(self.analysis))
            case ".parquet":
                return bytes(tables.observation_frame(self.analysis).to_parquet(index=False))
            case ".md":
                from regreport.writers.markdown import to_markdown

                return to_markdown(self.analysis, self.audit).encode(errors="replace")
            case ".pdf":
                from regreport.writers.pdf import to_pdf

                return to_pdf(self._page, self.layout.templates, self.layout.paper)
        from regreport.writers.html import to_html

        return to_html(self._page, self.layout.templates, self.layout.paper).encode(errors="replace")
