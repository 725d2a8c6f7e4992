"""diagnose() and Report: the whole way from data to a saved report."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from regreport.analysis import Analysis
from regreport.fitting import problem
from regreport.options import split_options
from regreport.pipeline import analyse
from regreport.writers import formats, frames, json_report, tables, text
from regreport.writers.files import check_outputs, write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from regreport.audit.result import AuditResult

StrPath = str | os.PathLike[str]


def diagnose(
    formula: Any,
    data: Any = None,
    *,
    id: str | None = None,
    weights: str | None = None,
    order_by: str | None = None,
    cov_type: str | None = None,
    cluster: str | Sequence[str] | None = None,
    alpha: float = 0.05,
    reduced: str | Sequence[str] | None = None,
    predict: Any = None,
    select: str | None = None,
    p_enter: float = 0.05,
    p_remove: float = 0.10,
    cutoffs: Mapping[str, float | str] | None = None,
    title: str | None = None,
    focus: str | Sequence[str] | None = None,
    unit: str | None = None,
    subset: str | None = None,
    exclude: Sequence[str | int] | None = None,
    frequencies: str | None = None,
    keep: str | Sequence[str] | None = None,
    family: str = "gaussian",
    link: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    na: str | Sequence[str] | None = None,
    date_format: str | None = None,
    summary_rows: str = "auto",
) -> "Report":
    """Fits a formula to a frame or a file, or takes fitted statsmodels results, and diagnoses it.

    It computes and does not draw. Bad input raises a RegreportError. docs/reference.md explains each option.
    """
    options = split_options(
        {name: value for name, value in locals().items() if name not in ("formula", "data")}
    )
    gather = problem.from_formula if isinstance(formula, str) else problem.from_results
    return Report(analyse(gather(formula, data, *options)))


class Report:
    """The diagnosis of one fit. Get one from diagnose()."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        given = (analysis.source.path, analysis.invocation.options.get("predict"))
        self._inputs = [
            Path(path).expanduser().absolute() for path in given if isinstance(path, str | os.PathLike)
        ]

    @cached_property
    def observations(self) -> pd.DataFrame:
        """One line for each row used, numbered from 0. augment() has them under the data's own index."""
        return tables.observation_frame(self._analysis)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """One line for each coefficient."""
        return tables.coefficient_frame(self._analysis)

    @cached_property
    def results(self) -> Any:
        """statsmodels results of the reported model, with the standard errors in use."""
        from regreport.writers import glm_results, results

        writers = {"least_squares": results.user_results, "generalised": glm_results.user_results}
        return writers[self._analysis.family.kind](self._analysis)

    def augment(self) -> pd.DataFrame:
        """The data under its own index, with the columns of `observations`; missing for unused rows."""
        self._analysis.problem.table.complete_frame()
        return tables.augmented_frame(self._analysis)

    def improved(self) -> "Report":
        """The report of the plan's model; this one where there is no plan."""
        plan = self._analysis.verdict.plan
        return self if plan is None else Report(analyse(plan.refit.problem))

    def to_dict(self) -> dict[str, Any]:
        """What a .json report holds."""
        return json_report.report_dict(self._analysis)

    def save(
        self, path: StrPath, *, templates: StrPath | None = None, paper: str = "a4", brief: bool = False
    ) -> None:
        """Writes .html, .pdf, .json, .md, or the observations as .csv or .parquet."""
        target = Path(path).expanduser()
        check_outputs([target], self._inputs)
        renderer = formats.Renderer(self._analysis, formats.Layout.checked(templates, paper, brief))
        write_whole({target: renderer.render(target.suffix)})

    def to_html(self, *, templates: StrPath | None = None, paper: str = "a4", brief: bool = False) -> str:
        """The page that save() writes to an .html file, as text."""
        layout = formats.Layout.checked(templates, paper, brief)
        return formats.Renderer(self._analysis, layout).render(".html").decode()

    @property
    def table_names(self) -> list[str]:
        return list(frames.table_makers(self._analysis))

    def table(self, name: str) -> pd.DataFrame:
        """Any table of the report, whole and unrounded."""
        return frames.table(self._analysis, name)

    @property
    def figure_names(self) -> list[str]:
        """Every plot, also those that the pages leave out for room."""
        from regreport.plots.catalogue import catalogue

        return list(catalogue(self._analysis))

    def figure(self, name: str) -> "Figure":
        """A new matplotlib Figure, which pyplot does not know of."""
        from regreport.plots.catalogue import figure

        return figure(self._analysis, name)

    def audit(
        self, *, baseline: "StrPath | Report | Mapping[str, Any] | None" = None, **policy: Any
    ) -> "AuditResult":
        """Holds the fit against its checks and the limits given; docs/audit.md lists them."""
        from regreport.audit.baseline import load_baseline
        from regreport.audit.policy import Policy
        from regreport.audit.rules import run_audit

        earlier = baseline.to_dict() if isinstance(baseline, Report) else baseline
        return run_audit(
            self._analysis, Policy.checked(policy), None if earlier is None else load_baseline(earlier)
        )

    def __str__(self) -> str:
        return text.to_text(self._analysis, text.Style())

    def __repr__(self) -> str:
        return f"<Report of {self._analysis.design.formula}: {self._analysis.headline}>"

    def _repr_html_(self) -> str:
        from regreport.writers.html import notebook_frame

        return notebook_frame(self.to_html(), self._analysis.title)
