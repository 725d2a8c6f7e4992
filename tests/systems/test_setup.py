import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

import regreport
from regreport import RegreportError
from regreport.writers.files import write_whole
from regreport.writers.typesetting import load_weasyprint
from tests.support import CRIME, EXAMPLES, ROOT, command


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(("system", "folder"), [("Windows_NT", "Scripts"), ("", "bin")])
def test_make_finds_the_programs_of_the_environment(system, folder):
    arguments = ["make", "--dry-run", "--always-make", f"OS={system}", "demo", "test", "lint"]
    done = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True, check=True)
    assert set(re.findall(r"\.venv/(\w+)/", done.stdout)) == {folder}


def test_the_github_example_uses_no_action_on_node_20():
    first_on_node_24 = {"checkout": 5, "setup-python": 6, "upload-artifact": 6}
    used = dict(re.findall(r"actions/([\w-]+)@v(\d+)", (EXAMPLES / "audit/github-actions.yml").read_text()))
    assert used.keys() == first_on_node_24.keys()
    assert all(int(major) >= first_on_node_24[action] for action, major in used.items())


@pytest.mark.parametrize(
    ("system", "advice"),
    [("linux", "apt install"), ("darwin", "DYLD_FALLBACK_LIBRARY_PATH"), ("win32", "WEASYPRINT_DLL_DIR")],
)
def test_a_missing_pango_gets_the_advice_for_the_system(system, advice, monkeypatch):
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    monkeypatch.setattr(sys, "platform", system)
    with pytest.raises(RegreportError, match=advice):
        load_weasyprint()


def test_a_file_that_windows_holds_open_is_kept_and_named(tmp_path, monkeypatch):
    (target := tmp_path / "r.pdf").write_bytes(b"old")
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(Path, "replace", mock.Mock(side_effect=PermissionError(13, "Access is denied")))
    with pytest.raises(RegreportError, match=r"r\.pdf: Access is denied\. Close any program"):
        write_whole({target: b"new"})
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_pyarrow_that_needs_a_newer_numpy_gets_the_line_that_mends_it(tmp_path):
    (tmp_path / "pyarrow.py").write_text(
        "raise ImportError('pyarrow requires NumPy 2.0 or newer, found 1.26.4')"
    )
    path = {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    done = command("report", "murder ~ single", CRIME, cwd=tmp_path, env=path)
    assert (
        done.returncode == 2 and 'pip install "pyarrow<26"' in done.stderr and "Traceback" not in done.stderr
    )


def test_python_gets_that_line_for_an_old_statsmodels_too(monkeypatch):
    failure = ImportError("cannot import name '_lazywhere' from 'scipy._lib._util'")
    monkeypatch.setattr(regreport, "importlib", mock.Mock(**{"import_module.side_effect": failure}))
    with pytest.raises(ImportError, match=r'pip install "scipy<1\.16"'):
        regreport.diagnose("murder ~ single", CRIME)
