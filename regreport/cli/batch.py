"""The command `regreport batch`, which makes a report for each dataset."""

import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from regreport import progress
from regreport.cli import exits, flags, terminal
from regreport.words import count, listing, printable


@flags.with_shared_options
def batch(
    formula: Annotated[str, typer.Argument(metavar="FORMULA", help=flags.FORMULA_HELP)],
    data: Annotated[list[str], typer.Argument(metavar="DATA...", help="Files, folders or globs.")],
    out_dir: Annotated[
        Path, typer.Option(metavar="DIR", help="Gets the reports, index.html and summary.csv.")
    ],
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="KIND", help="pdf (the default), html, json or md. Repeatable."),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="A report for each group of one file.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Datasets at a time; all cores by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Also redo reports that are up to date.")] = False,
    brief: flags.Brief = False,
    templates: flags.Templates = None,
    paper: flags.Paper = "a4",
    quiet: flags.Quiet = False,
    *,
    options: dict[str, Any],
) -> None:
    """Write a report for each dataset, and an index with the worst first."""
    from regreport.batching.index import Line
    from regreport.batching.run import Batch
    from regreport.writers.formats import Layout

    plan = Batch(formula, data, out_dir, formats or (), by, Layout.checked(templates, paper, brief), options)

    def inform(news: str) -> None:
        if not quiet:
            terminal.inform(news)

    with terminal.progress_bar(len(plan.datasets), quiet) as advance, progress.listening(inform):

        def watch(line: Line) -> None:
            advance()
            if line.error is not None:
                terminal.complain(f"{line.name}: {line.error}")

        lines = plan.run(jobs, scheduler, force, watch)
    if not quiet:
        tally = Counter(line.status for line in lines).most_common()
        statuses = listing(f"{number:,} {status}" for status, number in tally)
        skipped = sum(line.skipped for line in lines)
        current = f" {skipped:,} up to date and skipped." if skipped else ""
        index = out_dir / "index.html"
        terminal.say(printable(f"{count(len(lines), 'dataset')}: {statuses}.{current} See {index}"))
    codes = [exits.code_of(line.fault) for line in lines if line.error is not None]
    sys.exit(max(codes, default=exits.DONE))
