"""The options that every command shares, declared once."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from regreport.errors import OptionError

_MODEL, _FILE, _OUTPUT = "Model options", "File options, for ambiguous files", "Output options"
# Python keyword, type, placeholder, panel and help.
_SHARED: tuple[tuple[str, Any, str, str, str], ...] = (
    ("id", str, "COLUMN", _MODEL, "Labels the rows."),
    ("weights", str, "COLUMN", _MODEL, "Inverse variances: a column, or arithmetic such as 1/x^2."),
    ("order_by", str, "COLUMN", _MODEL, "The time order, for the independence tests."),
    ("cov_type", str, "KIND", _MODEL, "Standard errors: classical (the default), HC0, HC1, HC2, HC3 or HAC."),
    ("cluster", str, "COLUMN", _MODEL, "Cluster the standard errors."),
    ("alpha", float, "LEVEL", _MODEL, "Level of the tests and intervals; 0.05 by default."),
    ("reduced", str, "FORMULA", _MODEL, "Test against this nested model."),
    ("predict", str, "FILE", _MODEL, "New rows to predict."),
    ("select", str, "METHOD", _MODEL, "Search the terms: forward, backward, stepwise or subsets."),
    ("p_enter", float, "P", _MODEL, "A term enters below this p; 0.05 by default."),
    ("p_remove", float, "P", _MODEL, "A term leaves above this p; 0.10 by default."),
    ("cutoff", list[str], "NAME=VALUE", _MODEL, "Replaces a cutoff, such as cooks_d=0.5. Repeatable."),
    ("title", str, "TEXT", _MODEL, "Heading of the report."),
    ("sheet", str, "NAME", _FILE, "The workbook's sheet, by name or by number from 1."),
    ("encoding", str, "NAME", _FILE, "Such as utf-8 or cp1250."),
    ("separator", str, "CHARACTER", _FILE, "Between fields: a character, tab or space."),
    ("decimal", str, "MARK", _FILE, "The decimal mark: . or ,"),
    ("na", list[str], "TEXT", _FILE, "A value that means missing. Repeatable."),
    ("date_format", str, "FORMAT", _FILE, "Such as %d/%m/%Y."),
)

Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Ends in .html, .pdf, .json, .md, .csv or .parquet. Repeatable.",
    ),
]
Templates = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Templates that replace the built-in ones.", rich_help_panel=_OUTPUT),
]
Paper = Annotated[str, typer.Option(metavar="SIZE", help="a4 or letter.", rich_help_panel=_OUTPUT)]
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

    own = [
        parameter
        for parameter in inspect.signature(command).parameters.values()
        if parameter.name != "options"
    ]
    shared = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None,
                typer.Option(
                    "--" + name.replace("_", "-"), metavar=placeholder, help=text, rich_help_panel=panel
                ),
            ],
        )
        for name, kind, placeholder, panel, text in _SHARED
    ]
    gathered.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *shared)}
    return gathered


def _cutoff(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise OptionError(f"--cutoff takes NAME=VALUE, such as cooks_d=0.5, not {text!r}.") from None
