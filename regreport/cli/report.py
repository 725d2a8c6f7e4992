"""The command `regreport report`, which judges one model."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from regreport.cli import flags, terminal
from regreport.writers.names import data_stem

if TYPE_CHECKING:
    from regreport.analysis import Analysis


@flags.with_shared_options
def report(
    formula: Annotated[str, typer.Argument(metavar="FORMULA", help=flags.FORMULA_HELP)],
    data: Annotated[str, typer.Argument(metavar="DATA", help="A data file, or - for standard input.")],
    output: flags.Outputs = None,
    brief: flags.Brief = False,
    templates: flags.Templates = None,
    paper: flags.Paper = "a4",
    quiet: flags.Quiet = False,
    *,
    options: dict[str, Any],
) -> None:
    """Diagnose one model. Without -o, write STEM.report.html here.

    For example: regreport report "murder ~ poverty + single" crime.csv --id state -o crime.pdf
    """
    from regreport.writers.files import check_outputs, write_whole

    outputs = output or [Path(f"{stem_of(data)}.report.html")]
    check_outputs(outputs, [Path(path).expanduser() for path in (data, options.get("predict")) if path])
    with terminal.spinner(quiet):
        from regreport.writers.formats import Layout, Renderer

        layout = Layout.checked(templates, paper, brief)
        analysis = analysed(formula, data, options)
        renderer = Renderer(analysis, layout)
        write_whole({path: renderer.render(path.suffix) for path in outputs})
    if not quiet:
        from regreport.cli.shown import show_verdict

        show_verdict(analysis)
        terminal.inform(f"Wrote {', '.join(map(str, outputs))}")


def stem_of(data: str) -> str:
    return "stdin" if data == "-" else data_stem(Path(data).name)


def analysed(formula: str, data: str, options: Mapping[str, Any]) -> "Analysis":
    from regreport.fitting.problem import from_formula
    from regreport.options import split_options
    from regreport.pipeline import analyse

    return analyse(from_formula(formula, data, *split_options(options)))
