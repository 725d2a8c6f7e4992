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
    """Fit a regression model, or take a fitted one, and diagnose it.

    This computes the report and draws nothing. A column is always given by its name.

    Parameters
    ----------
    formula : str or statsmodels results
        A formula as in R, such as ``"log(y) ~ x + g"``, or the results of a fitted statsmodels model.
    data : DataFrame or path
        The table, or a file that holds it. Fitted results need it only for columns that they lack.
    id : str
        The column that labels the rows.
    weights : str
        A column of inverse variances, or arithmetic on columns, such as ``"1/income^2"``.
    order_by : str
        The column that gives the order in time.
    cov_type : {"classical", "HC0", "HC1", "HC2", "HC3", "HAC"}
        The kind of standard errors. They are classical by default.
    cluster : str or list of str
        One or two columns to cluster the standard errors by, in place of `cov_type`.
    alpha : float
        The level of the tests and intervals.
    reduced : str or list of str
        Nested formulas to test the model against, the smallest first.
    predict : DataFrame or path
        New rows to predict.
    select : {"forward", "backward", "stepwise", "subsets"}
        A search among the terms. The report is then of the chosen model.
    p_enter, p_remove : float
        The p-values at which that search adds a term, and removes one.
    cutoffs : dict
        Other cutoffs for unusual rows and collinearity, such as ``{"cooks_d": "4/n"}``.
    title : str
        The heading of the report.
    focus : str or list of str
        The terms or coefficients that you will draw conclusions from. By default, all are.
    unit : str
        The column that says which series a row belongs to, where the times repeat.
    subset : str
        A condition that the rows must meet, such as ``"age >= 18"``.
    exclude : list
        The labels or numbers of rows to leave out.
    frequencies : str
        The column that says how many cases each row stands for.
    keep : str or list of str
        Terms that `select` never removes.
    family : str
        "gaussian" for least squares, or "binomial", "quasibinomial", "poisson", "quasipoisson",
        "negative_binomial" or "gamma".
    link : str
        A link other than the family's usual one, such as "probit".
    sheet : str or int
        The sheet of a workbook.
    encoding, separator, decimal, date_format : str
        How a text file is written, where that cannot be told from the file.
    na : str or list of str
        Further values that mean "missing".
    summary_rows : {"auto", "keep"}
        With "keep", last rows that look like totals are read as cases.

    Returns
    -------
    Report
        The diagnosis, which can be printed, saved or audited.

    Raises
    ------
    RegreportError
        For any bad input. The message names the cause and the cure.

    Examples
    --------
    >>> report = regreport.diagnose("murder ~ urban + poverty", "examples/data/statecrime.csv", id="state")
    >>> report.save("crime.html")
    """
    options = split_options(
        {name: value for name, value in locals().items() if name not in ("formula", "data")}
    )
    gather = problem.from_formula if isinstance(formula, str) else problem.from_results
    return Report(analyse(gather(formula, data, *options)))


class Report:
    """A report is the diagnosis of one fit. Get one from diagnose(), and print it to read the verdict."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        given = (analysis.source.path, analysis.invocation.options.get("predict"))
        self._inputs = [
            Path(path).expanduser().absolute() for path in given if isinstance(path, str | os.PathLike)
        ]

    @cached_property
    def observations(self) -> pd.DataFrame:
        """The measures of each row used are numbered from 0. augment() has them under the data's index."""
        return tables.observation_frame(self._analysis)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """This frame has a line for each coefficient, with its error, test, interval and VIF."""
        return tables.coefficient_frame(self._analysis)

    @cached_property
    def results(self) -> Any:
        """These are statsmodels results of the reported model, with the standard errors in use."""
        from regreport.writers import glm_results, results

        writer = glm_results if self._analysis.family.is_generalised else results
        return writer.user_results(self._analysis)

    def augment(self) -> pd.DataFrame:
        """Return the data under its own index, with the columns of `observations` added.

        They are missing in rows that the model did not use.

        Examples
        --------
        >>> most_influential = report.augment().nlargest(3, "cooks_d")
        """
        self._analysis.problem.table.complete_frame()
        return tables.augmented_frame(self._analysis)

    def improved(self) -> "Report":
        """Return the report of the model that the plan recommends, or this report if there is no plan.

        That model may have another response, family or kind of errors.

        Examples
        --------
        >>> report.improved().save("improved.html")
        """
        plan = self._analysis.verdict.plan
        return self if plan is None else Report(analyse(plan.refit.problem))

    def to_dict(self) -> dict[str, Any]:
        """Return what a .json report holds, as report.schema.json describes it.

        Examples
        --------
        >>> report.to_dict()["verdict"]["status"]
        'fail'
        """
        return json_report.report_dict(self._analysis)

    def save(
        self, path: StrPath, *, templates: StrPath | None = None, paper: str = "a4", brief: bool = False
    ) -> None:
        """Write the report to a file, whole or not at all.

        Parameters
        ----------
        path : path
            Its ending picks the format: .html, .pdf, .json or .md, or .csv or .parquet for the observations.
        templates : path
            A folder whose templates replace those of the same name.
        paper : {"a4", "letter"}
            The size of a printed page.
        brief : bool
            Whether to keep the report to two pages.

        Examples
        --------
        >>> report.save("crime.pdf", paper="letter", brief=True)
        """
        target = Path(path).expanduser()
        check_outputs([target], self._inputs)
        renderer = formats.Renderer(self._analysis, formats.Layout.checked(templates, paper, brief))
        write_whole({target: renderer.render(target.suffix)})

    def to_html(self, *, templates: StrPath | None = None, paper: str = "a4", brief: bool = False) -> str:
        """Return the page that save() writes to an .html file, as text.

        Parameters
        ----------
        templates : path
            A folder whose templates replace those of the same name.
        paper : {"a4", "letter"}
            The size of a printed page.
        brief : bool
            Whether to keep the report to two pages.

        Examples
        --------
        >>> page = report.to_html(brief=True)
        """
        layout = formats.Layout.checked(templates, paper, brief)
        return formats.Renderer(self._analysis, layout).render(".html").decode()

    @property
    def table_names(self) -> list[str]:
        """These are the names that table() takes."""
        return list(frames.table_makers(self._analysis))

    def table(self, name: str) -> pd.DataFrame:
        """Return a table of the report, whole and unrounded.

        Parameters
        ----------
        name : str
            One of `table_names`.

        Examples
        --------
        >>> effects = report.table("effects")
        """
        return frames.table(self._analysis, name)

    @property
    def figure_names(self) -> list[str]:
        """These are the names that figure() takes, also of plots that the pages have no room for."""
        from regreport.plots.catalogue import catalogue

        return list(catalogue(self._analysis))

    def figure(self, name: str) -> "Figure":
        """Draw a plot as a new matplotlib Figure, which pyplot does not know of.

        Parameters
        ----------
        name : str
            One of `figure_names`.

        Examples
        --------
        >>> report.figure("cooks_d").savefig("cooks_d.png")
        """
        from regreport.plots.catalogue import figure

        return figure(self._analysis, name)

    def audit(
        self, *, baseline: "StrPath | Report | Mapping[str, Any] | None" = None, **policy: Any
    ) -> "AuditResult":
        """Hold the fit against its checks, against limits, and against an earlier report.

        Parameters
        ----------
        baseline : path, Report or dict
            An earlier report, whose effects, terms and data are compared with this one's.
        **policy
            `fail_on` ("fail" or "warn") and `ignore` say which checks count, and `accept` maps the labels
            of known unusual rows to reasons. `clear`, `holds` and `signs` guard effects. `min_rows`,
            `max_dropped_share`, `min_r_squared`, `max_vif`, `max_cooks_d` and `max_coefficient_shift` are
            limits. docs/audit.md explains each.

        Returns
        -------
        AuditResult
            It has `passed`, `summary` and `raise_for_failure()`.

        Examples
        --------
        >>> report.audit(max_vif=10, clear=["poverty"]).passed
        False
        """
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
