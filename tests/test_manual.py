"""The manual's commands run, and say what it quotes."""

import doctest
import inspect
import re
import shlex
import shutil

import pytest

import regreport
from tests.support import EXAMPLES, ROOT, call

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_guide(clone):
    printed, quoted = "", 0
    for language, text in blocks("docs/guide.md"):
        if language == "toml":
            (clone / "regreport.toml").write_text(text)
        elif language == "sh":
            ended = call(*shlex.split(text)[1:], "--brief")
            assert ended.returncode == 0, ended.stdout + ended.stderr
            printed = ended.stdout
        else:
            assert all(line in printed for line in text.splitlines()), printed
            quoted += 1
    assert quoted


def test_the_python_of_the_readme_and_of_the_tables(clone):
    names = {}
    for language, text in blocks("README.md") + blocks("docs/reports.md"):
        if language == "python":
            exec(text, names)
    assert (
        isinstance(names["better"], regreport.Report)
        and "poverty" in (clone / "coefficients.tex").read_text()
    )


def test_the_notebook(clone):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(EXAMPLES / "from_fit_to_improved.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=clone / "examples")
    shown = str([cell.get("outputs") for cell in notebook.cells])
    assert "<iframe" in shown and "Use the logs of foodexp and income" in shown and "holds" in shown


def test_help_lists_each_parameter_and_its_examples_run(clone):
    names = {"regreport": regreport}
    methods = [each for name, each in vars(regreport.Report).items() if callable(each) and name[0] != "_"]
    for function in (regreport.diagnose, regreport.batch, *methods):
        text = inspect.getdoc(function)
        listed = re.findall(r"\w+", " ".join(re.findall(r"^(?:\*\*\w+$|[\w, ]+ : )", text, re.MULTILINE)))
        assert set(listed) == set(inspect.signature(function).parameters) - {"self"}, function
        examples = doctest.DocTestParser().get_doctest(text, names, function.__name__, None, 0)
        assert examples.examples and not doctest.DocTestRunner().run(examples, clear_globs=False).failed
        names = examples.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
