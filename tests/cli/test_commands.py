import json
import os
import shutil
import subprocess
import sys

import junitparser
import pytest
import yaml

import regreport
from tests.support import CRIME, CRIME_FORMULA, EXAMPLES, call, command


@pytest.fixture
def project(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    return tmp_path / "examples/audit"


def imported(done):
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_the_public_names():
    assert set(regreport.__all__) == {"diagnose", "batch", "Report", "RegreportError", "__version__"}
    assert all(callable(getattr(regreport, name)) for name in ("diagnose", "batch", "Report"))


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["audit", "--help"]])
def test_help_imports_no_statistics(arguments):
    done = command(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0 and "typer" in imported(done)
    assert not imported(done) & {"numpy", "pandas", "statsmodels", "matplotlib"}


def test_report_reads_standard_input_and_has_a_default_output(tmp_path):
    done = command("report", "murder ~ single", "-", "--id", "state", stdin=CRIME.read_text(), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "Wrote stdin.report.html\n")
    assert "FAIL" in done.stdout and "\x1b" not in done.stdout and (tmp_path / "stdin.report.html").exists()


def test_flags_reach_the_report(tmp_path):
    flags = [
        "--cutoff",
        "cooks_d=0.5",
        "--cutoff",
        "tolerance=0.2",
        "--alpha",
        "0.01",
        "--na",
        "24.2",
        "--title",
        "T",
        "-q",
    ]
    done = call("report", CRIME_FORMULA, CRIME, *flags, "-o", tmp_path / "r.json")
    got = json.loads((tmp_path / "r.json").read_text())
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert (
        got["cutoffs"]["cooks_d"],
        got["cutoffs"]["vif"],
        got["model"]["alpha"],
        got["model"]["n"],
        got["title"],
    ) == (0.5, 5, 0.01, 50, "T")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["report", "murder ~ povrety", CRIME], "Did you mean 'poverty'"),
        (["report", CRIME_FORMULA, "nowhere.csv"], "no file nowhere.csv"),
        (["report", CRIME, CRIME_FORMULA], "formula comes first"),
        (["report", CRIME_FORMULA, CRIME, "-o", "r.docx"], ".parquet"),
        (["report", CRIME_FORMULA, CRIME, "--cutoff", "3"], "NAME=VALUE"),
        (["audit"], "no regreport.toml"),
        (["audit", CRIME_FORMULA], "and a data file"),
        (["audit", CRIME_FORMULA, CRIME, "--fail-on", "never"], "warn or fail"),
    ],
)
def test_bad_input_is_one_message(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = call(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1) and message in done.stderr
    assert not list(tmp_path.iterdir())


def test_each_exit_code_of_the_real_command(tmp_path):
    (tmp_path / "policy.toml").write_text('accept = { "District of Columbia" = "a city" }')
    audit = ["audit", CRIME_FORMULA, CRIME, "--id", "state"]
    passed = command(
        *audit,
        "--policy",
        tmp_path / "policy.toml",
        "-o",
        tmp_path / "a.md",
        env={"PYTHONPROFILEIMPORTTIME": "1"},
    )
    assert passed.returncode == 0 and "a city" in (tmp_path / "a.md").read_text()
    assert not imported(passed) & {"matplotlib", "weasyprint"}
    assert command(*audit).returncode == 1
    assert command(*audit, "--nonsense").returncode == 2
    (tmp_path / "statsmodels.py").write_text("raise RuntimeError('broken')")
    broken = command(*audit, env={"PYTHONPATH": str(tmp_path)})
    assert broken.returncode == 3 and "A fault in regreport" in broken.stderr


def test_one_broken_model_does_not_stop_the_others(project, monkeypatch):
    config = (
        (project / "regreport.toml")
        .read_text()
        .replace("[model.", "[tool.regreport.model.")
        .replace("[[", "[[tool.regreport.")
    )
    (project / "regreport.toml").unlink()
    (project / "pyproject.toml").write_text(
        '[[tool.regreport.model]]\nname = "a <&\\u0001> b"\nformla = "y ~ x"\n' + config
    )
    monkeypatch.chdir(project)
    done = call("audit", "--junit", "junit.xml")
    assert done.returncode == 2 and "Did you mean 'formula'" in done.stderr
    suites = {suite.name: suite for suite in junitparser.JUnitXml.fromfile("junit.xml")}
    assert [(suite.errors, suite.failures) for suite in suites.values()] == [(1, 0), (0, 0), (0, 2)]
    assert {case.name for case in suites["employment"] if not case.is_passed and not case.is_skipped} == {
        "collinearity",
        "max_vif",
    }


def test_the_ci_snippets(project):
    github = yaml.safe_load((project / "github-actions.yml").read_text())["jobs"]["audit"]["steps"]
    gitlab = yaml.safe_load((project / "gitlab-ci.yml").read_text())["audit"]
    install, audit, summarise = (step["run"] for step in github if "run" in step)
    assert gitlab["script"] == [install, audit]
    env = os.environ | {
        "PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"],
        "GITHUB_STEP_SUMMARY": "step.md",
    }
    assert [
        subprocess.run(line, shell=True, cwd=project, env=env).returncode for line in (audit, summarise)
    ] == [1, 0]
    assert "collinearity" in (project / "step.md").read_text()
    assert junitparser.JUnitXml.fromfile(str(project / gitlab["artifacts"]["reports"]["junit"])).failures == 2
    html = (project / "reports/crime.html").read_text()
    assert "a city, kept on purpose" in html and "Coefficients against the baseline" in html


def test_the_python_examples(project):
    for arguments in (["-m", "pytest", "test_models.py"], ["../from_python.py"]):
        assert subprocess.run([sys.executable, *arguments], cwd=project).returncode == 0
    assert "spread grows" in (project / "engel.report.html").read_text()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_progress_and_colour_unless_told_not_to(no_color, tmp_path):
    ours, theirs = os.openpty()
    arguments = [sys.executable, "-m", "regreport", "report", CRIME_FORMULA, CRIME, "-o", tmp_path / "r.json"]
    process = subprocess.Popen(
        arguments, stdout=theirs, stderr=theirs, env=os.environ | {"NO_COLOR": no_color, "TERM": "xterm"}
    )
    os.close(theirs)
    shown = b""
    while b"Wrote" not in shown:
        shown += os.read(ours, 4096)
    assert process.wait() == 0 and b"Starting" in shown and (b"31mFAIL" in shown) != bool(no_color)
    os.close(ours)


@pytest.mark.parametrize("arguments", [["report", "-o", "r.pdf"], ["batch", "--out-dir", "out"]])
def test_a_pdf_leaves_no_temporary_files(arguments, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    done = command(*arguments, "murder ~ 1", CRIME, cwd=tmp_path, env={"TMPDIR": str(scratch)})
    assert done.returncode == 0 and list(tmp_path.rglob("*.pdf"))
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("words", "formula"),
    [
        (["y", os.path.expanduser("~"), "a", "+", "b", "-", "1"], "y ~ a + b - 1"),
        (["y~a", "+", "b"], "y~a + b"),
        (["y", "~a"], "y ~a"),
    ],
)
def test_an_unquoted_formula_gets_the_quoted_command(words, formula):
    ended = call("report", *words, "data.csv", "--id", "name")
    assert ended.returncode == 2 and f'regreport report "{formula}" data.csv --id name' in ended.stderr
