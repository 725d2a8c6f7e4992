"""The command `regreport audit`, for one model or for all those of a configuration."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from regreport.cli import exits, flags, terminal
from regreport.cli.report import analysed, stem_of
from regreport.exceptions import OptionError
from regreport.failures import Failure
from regreport.words import listing, printable
from regreport.writers.files import check_outputs, write_whole
from regreport.writers.names import distinct_stems

if TYPE_CHECKING:
    from regreport.audit.config import AuditJob
    from regreport.audit.result import AuditResult
    from regreport.writers.formats import Layout


@dataclass(frozen=True)
class _AuditedModel:
    name: str
    job: Callable[[], "AuditJob"]  # It is made late, so that a bad policy stops only this model.
    inputs: Sequence[Path]  # Apart from the baseline.
    baseline: Path | None


@flags.with_shared_options
def audit(
    formula: Annotated[str | None, typer.Argument(metavar="[FORMULA]", help=flags.FORMULA_HELP)] = None,
    data: Annotated[
        str | None, typer.Argument(metavar="[DATA]", help="A data file, or - for standard input.")
    ] = None,
    policy: Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML file of limits.")] = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="REPORT.json", help="An earlier report to compare with.")
    ] = None,
    update_baselines: Annotated[
        bool, typer.Option("--update-baselines", help="Write each model's baseline anew, to accept a change.")
    ] = False,
    fail_on: Annotated[
        str | None, typer.Option(metavar="STATUS", help="warn, or fail (the default).")
    ] = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="The models to audit.")] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
    output: flags.Outputs = None,
    out_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each model's reports and summary.md here.")
    ] = None,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format",
            metavar="KIND",
            help="For --out-dir: html, json and md by default, or pdf. Repeatable.",
        ),
    ] = None,
    brief: flags.Brief = False,
    templates: flags.Templates = None,
    paper: flags.Paper = "a4",
    quiet: flags.Quiet = False,
    *,
    options: dict[str, Any],
) -> None:
    """Exit with 1 if a check or a limit fails. Without a formula, audit every model in regreport.toml."""
    from regreport.options import choose
    from regreport.writers.formats import Layout

    if formula is None:
        if options or policy or baseline or output:
            raise OptionError(
                "Without a formula, each model's options, policy and baseline come from the "
                "configuration. Write reports with --out-dir."
            )
        models = _configured(config, fail_on)
    elif data is None or config is not None:
        raise OptionError(
            "Give a formula and a data file; or neither, to audit the models in regreport.toml "
            "or in the file that --config names."
        )
    else:
        models = [_given(formula, data, options, policy, baseline, fail_on)]
    if update_baselines:
        if junit or output or out_dir:
            raise OptionError(
                "--update-baselines writes only the baselines. Run the audit after it, for reports."
            )
        sys.exit(_update_baselines(models, quiet))
    if formats and out_dir is None:
        raise OptionError("--format says what --out-dir gets. Give --out-dir too, or name a file with -o.")
    kinds = [
        choose("format", kind, ("html", "pdf", "json", "md")) for kind in formats or ("html", "json", "md")
    ]
    names = [model.name for model in models]
    outputs = [
        [*(output or ()), *(out_dir / f"{stem}.{kind}" for kind in kinds if out_dir)]
        for stem in distinct_stems(names, names)
    ]
    summary = out_dir and out_dir / "summary.md"
    inputs = [path for model in models for path in (*model.inputs, model.baseline) if path]
    check_outputs((path for paths in outputs for path in paths), inputs)
    check_outputs(filter(None, (junit, summary)), inputs, suffixes=None)
    layout = Layout.checked(templates, paper, brief)
    sys.exit(_run_all(models, outputs, junit, summary, layout, quiet))


def _configured(config: Path | None, fail_on: str | None) -> list[_AuditedModel]:
    from regreport.audit.config import find_config, read_config

    path = config or find_config()
    return [
        _AuditedModel(entry.name, partial(entry.job, fail_on), [path, *entry.inputs], entry.baseline)
        for entry in read_config(path)
    ]


def _given(
    formula: str,
    data: str,
    options: dict[str, Any],
    policy: Path | None,
    baseline: Path | None,
    fail_on: str | None,
) -> _AuditedModel:
    """Returns the one model that the command line gives."""
    name = options.get("title") or stem_of(data)

    def job() -> "AuditJob":
        from regreport.audit.config import AuditJob
        from regreport.audit.policy import Policy, read_toml

        limits = Policy.checked({} if policy is None else read_toml(policy), fail_on)
        return AuditJob(name, formula, data, options, limits, None if baseline is None else str(baseline))

    inputs = [Path(path).expanduser() for path in (data, options.get("predict"), policy) if path]
    return _AuditedModel(name, job, inputs, baseline)


def _run_all(
    models: list[_AuditedModel],
    outputs: list[list[Path]],
    junit: Path | None,
    summary: Path | None,
    layout: "Layout",
    quiet: bool,
) -> int:
    from regreport.writers.junit import to_junit
    from regreport.writers.markdown import audit_summary

    results: dict[str, AuditResult | str] = {}
    code = exits.DONE
    for model, paths in zip(models, outputs, strict=True):
        try:
            with terminal.spinner(quiet):
                results[model.name] = result = _run_one(model.job(), paths, layout)
        except Exception as error:  # One broken model must not stop the others.
            failure = Failure.of(error)
            results[model.name] = failure.message
            terminal.complain(f"{model.name}: {failure.message}" if len(models) > 1 else failure.message)
            code = max(code, exits.code_of(failure.fault))
            continue
        code = max(code, exits.DONE if result.passed else exits.AUDIT_FAILED)
        if not quiet:
            from regreport.cli.shown import show_audit

            show_audit(model.name, result)
    contents = {junit: to_junit(results), summary: audit_summary(results).encode(errors="replace")}
    write_whole({path: content for path, content in contents.items() if path is not None})
    return code


def _run_one(job: "AuditJob", outputs: list[Path], layout: "Layout") -> "AuditResult":
    from regreport.audit.baseline import load_baseline
    from regreport.audit.rules import run_audit
    from regreport.writers.formats import Renderer

    baseline = None if job.baseline is None else load_baseline(job.baseline)
    analysis = analysed(job.formula, job.data, job.options)
    result = run_audit(analysis, job.policy, baseline)
    renderer = Renderer(analysis, layout, result)
    write_whole({path: renderer.render(path.suffix) for path in outputs})
    return result


def _update_baselines(models: list[_AuditedModel], quiet: bool) -> int:
    """Writes the baselines of all models, or of none if one of them is broken."""
    from regreport.audit.baseline import load_baseline
    from regreport.audit.rules import run_audit
    from regreport.writers.json_report import report_dict, to_json

    contents, messages = {}, []
    for path, model in _by_baseline(models).items():
        try:
            with terminal.spinner(quiet):
                job = model.job()
                analysis = analysed(job.formula, job.data, job.options)
                content = report_dict(analysis)
                result = run_audit(analysis, job.policy, load_baseline(content))
        except Exception as error:
            failure = Failure.of(error)
            terminal.complain(f"{model.name}: {failure.message} No baseline was written.")
            return exits.code_of(failure.fault)
        contents[path] = to_json(content)
        messages.append(f"{model.name}: wrote {path}.")
        if not result.passed:
            failed = listing(item.name for item in result.items if item.failed)
            messages[-1] += f" The audit will still fail on {failed}, which no baseline accepts."
    write_whole(contents)
    if not quiet:
        terminal.say("\n".join(map(printable, messages)))
    return exits.DONE


def _by_baseline(models: list[_AuditedModel]) -> dict[Path, _AuditedModel]:
    owners: dict[Path, _AuditedModel] = {}
    for model in models:
        if model.baseline is None:
            continue
        if shared := [other for path, other in owners.items() if path.resolve() == model.baseline.resolve()]:
            raise OptionError(
                f"{shared[0].name} and {model.name} share {model.baseline}. Give each its own baseline."
            )
        owners[model.baseline] = model
    if not owners:
        raise OptionError(
            'There is no baseline to write. Name one with --baseline, or with baseline = "..." in a model.'
        )
    check_outputs(owners, [path for model in models for path in model.inputs], suffixes=None)
    return owners
