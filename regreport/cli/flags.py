"""The options that every command shares, declared once."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from regreport.exceptions import OptionError

_COMMON = "Common options"
_ERRORS = "Standard errors, groups and time"
_ROWS = "Rows and weights"
_MODELS = "Families, comparing models, and predicting"
_FILE = "For ambiguous files"
_OUTPUT = "Output options"
_FAMILIES = (
    "gaussian (the default), binomial, poisson, negative_binomial, gamma, quasibinomial or quasipoisson."
)
# Python keyword, type, placeholder, panel and help.
_SHARED: tuple[tuple[str, Any, str, str, str], ...] = (
    ("focus", list[str], "TERM", _COMMON, "A term that you will draw conclusions from. Repeatable."),
    ("id", str, "COLUMN", _COMMON, "Labels the rows."),
    ("family", str, "NAME", _MODELS, _FAMILIES),
    ("link", str, "NAME", _MODELS, "logit, probit, cloglog, log, identity or inverse."),
    ("title", str, "TEXT", _COMMON, "Heading of the report."),
    ("cov_type", str, "KIND", _ERRORS, "classical (the default), HC0, HC1, HC2, HC3 or HAC."),
    ("cluster", list[str], "COLUMN", _ERRORS, "Cluster the errors, by A or A:B. Twice for two-way ones."),
    ("order_by", str, "COLUMN", _ERRORS, "The time order, for lag(), diff(), HAC and the tests."),
    ("unit", str, "COLUMN", _ERRORS, "Which series a row belongs to, where the times repeat."),
    ("alpha", float, "LEVEL", _ERRORS, "Level of the tests and intervals; 0.05 by default."),
    ("subset", str, "CONDITION", _ROWS, "Only these rows, such as 'year >= 2000'."),
    ("exclude", list[str], "LABEL", _ROWS, "Not this row, by its label or number. Repeatable."),
    ("weights", str, "COLUMN", _ROWS, "Inverse variances: a column, or arithmetic such as 1/x^2."),
    ("frequencies", str, "COLUMN", _ROWS, "Each row stands for this many."),
    ("cutoff", list[str], "NAME=VALUE", _ROWS, "Replaces a cutoff, such as cooks_d=4/n. Repeatable."),
    ("reduced", list[str], "FORMULA", _MODELS, "A nested model to test against. Repeat it for blocks."),
    ("select", str, "METHOD", _MODELS, "Search the terms: forward, backward, stepwise or subsets."),
    ("keep", list[str], "TERM", _MODELS, "A term that the search never removes. Repeatable."),
    ("p_enter", float, "P", _MODELS, "A term enters below this p; 0.05 by default."),
    ("p_remove", float, "P", _MODELS, "A term leaves above this p; 0.10 by default."),
    ("predict", str, "FILE", _MODELS, "New rows to predict."),
    ("sheet", str, "NAME", _FILE, "Which sheet, zip member or R object: a name, or a number from 1."),
    ("encoding", str, "NAME", _FILE, "Such as utf-8 or cp1250."),
    ("separator", str, "CHARACTER", _FILE, "Between fields: a character, tab or space."),
    ("decimal", str, "MARK", _FILE, "The decimal mark: . or ,"),
    ("na", list[str], "TEXT", _FILE, "A value that means missing. Repeatable."),
    ("date_format", str, "FORMAT", _FILE, "Such as %d/%m/%Y."),
    ("summary_rows", str, "RULE", _FILE, "auto leaves out last rows such as a Total; keep does not."),
)

Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Ends in .html, .pdf, .json, .md, .csv or .parquet. Repeatable.",
        rich_help_panel=_COMMON,
    ),
]
Templates = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Templates that replace the built-in ones.", rich_help_panel=_OUTPUT),
]
Paper = Annotated[str, typer.Option(metavar="SIZE", help="a4 or letter.", rich_help_panel=_OUTPUT)]
Brief = Annotated[bool, typer.Option("--brief", help="At most two pages.", rich_help_panel=_COMMON)]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors.", rich_help_panel=_OUTPUT)]
FORMULA_HELP = 'Such as "y ~ x1 + log(x2)".'


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the model and file flags, and passes those that were given as the dict `options`."""

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        options = {name: value for name, *_ in _SHARED if (value := given.pop(name)) is not None}
        if "cutoff" in options:
            options["cutoffs"] = dict(map(_cutoff, options.pop("cutoff")))
        command(**given, options=options)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "options"]
    shared = [_parameter(*option) for option in _SHARED]
    # typer reads a command's flags from these two.
    gathered.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *shared)}
    return gathered


def _parameter(name: str, kind: Any, placeholder: str, panel: str, text: str) -> inspect.Parameter:
    flag = typer.Option("--" + name.replace("_", "-"), metavar=placeholder, help=text, rich_help_panel=panel)
    annotation = Annotated[kind | None, flag]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _cutoff(text: str) -> tuple[str, float | str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not value:
        raise OptionError(f"--cutoff takes NAME=VALUE, such as cooks_d=0.5 or cooks_d=4/n, not {text!r}.")
    try:
        return name, float(value)
    except ValueError:
        return name, value
