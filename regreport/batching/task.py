"""The work for one dataset. Bytes in and bytes out, so that a worker needs none of the client's files."""

import gc
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from regreport.analysis import Analysis
from regreport.failures import Failure
from regreport.fitting.design import Design
from regreport.fitting.problem import from_formula
from regreport.options import FileOptions, ModelOptions
from regreport.pipeline import analyse
from regreport.reading.columns import Levels
from regreport.reading.files import Content
from regreport.reading.table import Table
from regreport.verdict.wording.effects import ToldEffect
from regreport.writers.formats import Layout, Renderer
from regreport.writers.json_report import plain

Key = TypeVar("Key")  # What the caller of a runner knows a task by.


@dataclass(frozen=True)
class Settings:
    """Holds what all datasets of a batch share."""

    formula: str
    options: ModelOptions
    file_options: FileOptions
    formats: tuple[str, ...]
    paper: str
    templates: Mapping[str, bytes]
    brief: bool = False


@dataclass(frozen=True)
class Task:
    name: str
    data: Content | Table
    settings: Settings


@dataclass(frozen=True)
class Result:
    """Holds a task's summary and files, or its error. `fault` marks one that is not the input's doing."""

    summary: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    error: str | None = None
    fault: bool = False

    @classmethod
    def failed(cls, error: BaseException) -> "Result":
        failure = Failure.of(error)
        return cls(error=failure.message, fault=failure.fault)


DIED = Result(
    error="Its worker died at each try, perhaps for lack of memory. Run it with regreport report to see why.",
    fault=True,
)


def run_task(task: Task) -> Result:
    settings = task.settings
    try:
        # One dataset has one core, and the digits then do not depend on where it ran.
        with threadpool_limits(1), _template_folder(settings.templates) as templates:
            title = f"{settings.options.title}: {task.name}" if settings.options.title else task.name
            problem = from_formula(settings.formula, task.data, settings.options, settings.file_options)
            analysis = analyse(replace(problem, options=replace(problem.options, title=title)))
            renderer = Renderer(analysis, Layout(templates, settings.paper, settings.brief))
            summary = _summary(analysis)
            return Result(summary, {name: renderer.render(f".{name}") for name in settings.formats})
    except Exception as error:  # Whatever it is, it may cost only this dataset.
        return Result.failed(error)
    finally:
        if {"pdf", "html"} & set(settings.formats):
            gc.collect()  # Figures and laid-out pages are cycles, and would pile up in a long batch.


def _summary(analysis: Analysis) -> dict[str, Any]:
    lead = analysis.checks[0]
    summary = {
        "status": analysis.status,
        "check": lead.name if lead.raised else None,
        "finding": lead.summary if lead.raised else analysis.headline,
        "failed": sum(check.status == "fail" for check in analysis.checks),
        "warned": sum(check.status == "warn" for check in analysis.checks),
        "n": analysis.fit.n,
        "r_squared": analysis.summary.r_squared,
        "coefficients": {c.name: (c.estimate, c.ci_low, c.ci_high) for c in analysis.coefficients},
        "conclusions": {conclusion.name: conclusion.status for conclusion in analysis.conclusions},
        "effects": [_effect(told) for told in analysis.effects],
        "event": analysis.event,
        "references": _references(analysis.design),
        "explained": analysis.family.explained.capitalize(),
    }
    return dict(plain(summary))


def _effect(told: ToldEffect) -> dict[str, Any]:
    """Returns an effect's leading line for the index, and its slope or each level against the first."""
    answers = told.effect.main
    first = answers[0].question.steps[:1] if answers else ()
    sizes = {}
    for answer in answers:
        steps = answer.question.steps
        if not first or steps[0].against == first[0].against:
            levels = "".join(f" {step.level} against {step.against}" for step in steps if step.level)
            sizes[levels] = (answer.estimate, answer.ci_low, answer.ci_high)
    line = told.lines[0] if told.lines else None
    return {
        **{key: getattr(told, key) for key in ("name", "status", "label", "variable", "response")},
        **{key: getattr(line, key, "") for key in ("change", "size", "interval")},
        "clear": told.effect.is_clear,
        "sizes": sizes,
    }


def _references(design: Design) -> dict[str, str]:
    """Returns the reference levels that each coefficient's meaning depends on."""
    firsts = {
        name: variable.values.names[0]
        for name, variable in design.variables.items()
        if isinstance(variable.values, Levels) and any(f"{name}[T." in c.name for c in design.columns)
    }
    references = {}
    terms = {term.variables for term in design.terms}
    for column in design.columns:
        own = design.term_variables[column.term] if column.term else frozenset()
        references[column.name] = ", ".join(level for name, level in firsts.items() if own | {name} in terms)
    return references


@contextmanager
def _template_folder(templates: Mapping[str, bytes]) -> Iterator[Path | None]:
    if not templates:
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, content in templates.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        yield Path(folder)
