"""One self-contained HTML file."""

import base64
import functools
import importlib
import mimetypes
import pkgutil
import traceback
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from regreport import words
from regreport.exceptions import OutputError
from regreport.plots.style import house_style
from regreport.writers import grids
from regreport.writers.page import Page

# Templates call the functions of every module in grids/, as in grids.fit.anova(report).
_GRIDS = {
    module.name: importlib.import_module(f"{grids.__name__}.{module.name}")
    for module in pkgutil.iter_modules(grids.__path__)
}
_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel holds the templates inside the package; a checkout, beside it.
TEMPLATES = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"


def _grid(name: str) -> Any:
    """Returns the function behind a name such as fit.anova."""
    module, _, function = name.partition(".")
    return getattr(_GRIDS[module], function)


def _printable(value: Any) -> Any:
    return words.printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@functools.lru_cache(maxsize=4)
def _environment(overrides: Path | None) -> jinja2.Environment:
    folders = [TEMPLATES] if overrides is None else [overrides, TEMPLATES]
    built_in = jinja2.PrefixLoader({"default": jinja2.FileSystemLoader(TEMPLATES)})
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.FileSystemLoader(folders), built_in]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable,
    )

    def find(name: str) -> Path:
        for folder in folders:
            if (folder / name).is_file():
                return folder / name
        raise jinja2.TemplateNotFound(name)

    def data_uri(name: str) -> str:
        content = base64.b64encode(find(name).read_bytes()).decode()
        return f"data:{mimetypes.guess_type(name)[0]};base64,{content}"

    environment.filters.update(
        number=words.number,
        fixed=words.fixed,
        p_clause=words.p_clause,
        percent=words.percent,
        listing=words.listing,
        shorten=words.shorten,
        counted=words.count,
    )
    environment.globals.update(
        data_uri=data_uri, verbatim=lambda name: Markup(find(name).read_text(encoding="utf-8"))
    )
    return environment


def render(name: str, overrides: Path | None, **context: Any) -> str:
    try:
        return _environment(overrides and overrides.resolve()).get_template(name).render(context)
    except Exception as error:  # A template is the user's own code, and may raise anything.
        if overrides is None or not _is_the_fault_of(overrides, error):
            raise
        place = ""
        if isinstance(error, jinja2.TemplateSyntaxError):
            place = f" ({error.name}, line {error.lineno})"
        raise OutputError(
            f"A template in {overrides} is at fault{place}: {type(error).__name__}: {error}. "
            "Mend or remove it."
        ) from None


def _is_the_fault_of(overrides: Path, error: Exception) -> bool:
    """Tells whether a user's template caused an error, by the innermost template in the traceback."""
    files = [Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__)]
    templates = [file for file in files if file.suffix == ".html"]
    is_in_theirs = bool(templates) and templates[-1].is_relative_to(overrides.resolve())
    return is_in_theirs or isinstance(error, jinja2.TemplateError | UnicodeError)


def to_html(page: Page, overrides: Path | None, paper: str, pdf: bool = False, crowded: bool = False) -> str:
    with house_style():  # Once, for all the plots that the templates ask for.
        return render(
            "report.html",
            overrides,
            page=page,
            report=page.analysis,
            paper=paper,
            pdf=pdf,
            crowded=crowded or page.first.is_crowded,
            grids=_GRIDS,
            grid=_grid,
        )


def notebook_frame(html: str, title: str) -> str:
    """Wraps a report in an iframe, which keeps the notebook's styles and the report's apart."""
    frame = (
        '<iframe srcdoc="{}" title="{}" sandbox="allow-scripts" '
        'style="width:100%;height:80vh;min-height:600px;border:1px solid '
        '#c9d0d8;background:#fff"></iframe>'
    )
    # Without this base, a link within the page would load the notebook around it into the frame.
    html = html.replace("<head>", '<head><base href="about:srcdoc">', 1)
    return frame.format(escape(html), escape(title))
