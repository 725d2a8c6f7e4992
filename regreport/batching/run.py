"""batch(): plans the work, hands it out, and writes each report as it arrives."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from regreport.batching.datasets import Dataset, from_groups, from_paths
from regreport.batching.index import Line, index_html, summary_frame
from regreport.batching.ledger import Ledger, fingerprint
from regreport.batching.lock import sole_writer
from regreport.batching.task import Settings, Task
from regreport.exceptions import OptionError, RegreportError
from regreport.failures import Failure
from regreport.fitting.from_formula import wanted_names
from regreport.options import choose, split_options
from regreport.reading.files import Content, load
from regreport.reading.frames import to_frame
from regreport.writers.files import check_outputs, write_whole
from regreport.writers.formats import Layout
from regreport.writers.tables import to_csv

FORMATS = ("pdf", "html", "json", "md")
_NOT_REACHED = "The batch stopped before this report. Run it again to finish."


def batch(
    formula: str,
    data: Any,
    out_dir: str | os.PathLike[str],
    *,
    formats: str | Sequence[str] = "pdf",
    by: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    templates: str | os.PathLike[str] | None = None,
    paper: str = "a4",
    brief: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Write a report for each file, or for each group of rows, with an index.html and a summary.csv.

    A second run redoes only the reports whose data, options or code have changed.

    Parameters
    ----------
    formula : str
        The model, which is the same for every dataset.
    data : path, list of paths or DataFrame
        Files, folders or glob patterns. With `by`, one file or frame.
    out_dir : path
        The folder to write to. It is made if it is missing.
    formats : str or list of str
        Any of "pdf", "html", "json" and "md".
    by : str
        The column whose values split the data into groups.
    jobs : int
        The number of processes. By default, all cores are used.
    scheduler : str
        The address of a Dask scheduler to run on, in place of this machine.
    force : bool
        Whether to redo the reports that are up to date.
    templates, paper, brief : as in Report.save()
        The look of the reports.
    **options
        The options of diagnose().

    Returns
    -------
    DataFrame
        What summary.csv holds. A bad dataset raises nothing: its status is "error".

    Examples
    --------
    >>> summary = regreport.batch("murder ~ poverty", "examples/data/statecrime.csv", "out", formats="md")
    """
    plan = Batch(formula, data, Path(out_dir), formats, by, Layout.checked(templates, paper, brief), options)
    return summary_frame(plan.run(jobs, scheduler, force))


class Batch:
    def __init__(
        self,
        formula: str,
        data: Any,
        out_dir: Path,
        formats: str | Sequence[str],
        by: str | None,
        layout: Layout,
        options: dict[str, Any],
    ) -> None:
        self.out_dir = out_dir
        self.layout = layout
        self.ledger = Ledger(out_dir)
        self.settings = _settings(formula, formats, layout, options)
        wanted = wanted_names(formula, self.settings.options)
        locations = list(data) if isinstance(data, list | tuple | Iterator) else [data]
        if by is None:
            self.datasets = from_paths(locations, self.ledger.own_outputs())
        elif len(locations) == 1:
            self.datasets = from_groups(
                locations[0], by, self.settings.options, self.settings.file_options, wanted, formula
            )
        else:
            raise OptionError("--by splits one file into groups. Give one file, or leave out --by.")
        if out_dir.exists() and not out_dir.is_dir():
            raise OptionError(f"{out_dir} is a file. Give --out-dir a folder.")
        inputs = {dataset.path for dataset in self.datasets if dataset.path}
        if path := getattr(self.settings.options.predict, "path", None):
            inputs.add(Path(path))
        names = [name for dataset in self.datasets for name in self._files(dataset)]
        check_outputs((out_dir / name for name in ("index.html", "summary.csv", *names)), inputs)

    def run(
        self,
        jobs: int | None,
        scheduler: str | None,
        force: bool,
        watch: Callable[[Line], None] = lambda line: None,
    ) -> list[Line]:
        if jobs is not None and (not isinstance(jobs, int) or (jobs < 1 and jobs != -1)):
            raise OptionError(f"jobs must be 1 or more, not {jobs!r}. Leave it out to use all cores.")
        jobs = None if jobs == -1 else jobs
        lines: dict[str, Line] = {}

        def finish(dataset: Dataset, **outcome: Any) -> None:
            files = () if "error" in outcome else self._files(dataset)
            lines[dataset.stem] = Line(dataset.name, files=files, **outcome)
            watch(lines[dataset.stem])

        results = self._results(self._tasks(force, finish), jobs, scheduler)
        with sole_writer(self.out_dir, self.ledger.lock_file):
            self.ledger.sweep()
            stored = False
            try:
                with closing(results):
                    for (dataset, made_from), result in results:
                        if result.error is None:
                            self.ledger.store(dataset.stem, made_from, result)
                            stored = True
                            finish(dataset, summary=result.summary)
                        else:
                            finish(dataset, error=result.error, fault=result.fault)
            except BaseException:
                if stored:  # An earlier run's index would now link reports that it does not describe.
                    with suppress(RegreportError):
                        self._write_index(lines)
                raise
            return self._write_index(lines)

    def _write_index(self, lines: dict[str, Line]) -> list[Line]:
        ordered = [
            lines.get(dataset.stem) or Line(dataset.name, error=_NOT_REACHED) for dataset in self.datasets
        ]
        title = self.settings.options.title
        index = index_html(ordered, self.settings.formula, title, self.layout.templates, self.layout.paper)
        summary = to_csv(summary_frame(ordered))
        write_whole({self.out_dir / "index.html": index, self.out_dir / "summary.csv": summary})
        return ordered

    def _files(self, dataset: Dataset) -> tuple[str, ...]:
        return tuple(f"{dataset.stem}.{kind}" for kind in self.settings.formats)

    def _tasks(self, force: bool, finish: Callable[..., None]) -> Iterator[tuple[tuple[Dataset, str], Task]]:
        for dataset in self.datasets:
            try:
                task = Task(dataset.name, dataset.load(), self.settings)
            except (RegreportError, MemoryError) as error:
                finish(dataset, error=Failure.of(error).message)
                continue
            made_from = fingerprint(task)
            formats = self.settings.formats
            if not force and (summary := self.ledger.current_summary(dataset.stem, made_from, formats)):
                finish(dataset, summary=summary, skipped=True)
            else:
                yield (dataset, made_from), task

    def _results(self, tasks: Iterable[Any], jobs: int | None, scheduler: str | None) -> Any:
        if scheduler is not None:
            from regreport.batching.cluster import run_on_cluster

            return run_on_cluster(tasks, scheduler, jobs)
        if "pdf" in self.settings.formats:
            from regreport.writers.typesetting import load_weasyprint

            load_weasyprint()  # One message now, and not one for each dataset.
        from regreport.batching.local import run_locally

        return run_locally(tasks, jobs)


def _settings(formula: str, formats: str | Sequence[str], layout: Layout, given: dict[str, Any]) -> Settings:
    options, file_options = split_options(given)
    if isinstance(options.predict, str | os.PathLike):
        options = replace(options, predict=load(options.predict))
    elif options.predict is not None:
        options = replace(options, predict=Content(to_frame(options.predict).to_parquet(), "the new rows"))
    asked = [formats] if isinstance(formats, str) else formats
    kinds = tuple(dict.fromkeys(choose("format", kind, FORMATS) for kind in asked)) or FORMATS[:1]
    templates = {}
    if (folder := layout.templates) is not None:
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        templates = {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
    return Settings(formula, options, file_options, kinds, layout.paper, templates, layout.brief)
