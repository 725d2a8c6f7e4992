import subprocess
import sys

import psutil
import pytest

from regreport import RegreportError
from regreport.writers import second_process, typesetting
from tests.support import CRIME, call, command

TWO_PAGES = '<p>One<p id="late" style="break-before: page">Two'


@pytest.fixture
def children(monkeypatch, tmp_path):
    """Those started since. Their temporary files go to tmp_path."""
    monkeypatch.setattr(second_process, "_would_help", lambda: True)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    before = set(psutil.Process().children())
    return lambda: list(set(psutil.Process().children()) - before)


def test_the_program_writes_the_pdf_that_one_process_does(tmp_path):
    arguments = ["report", "murder ~ single", CRIME, "--brief", "-o"]
    assert command(*arguments, tmp_path / "two.pdf").returncode == 0
    assert call(*arguments, tmp_path / "one.pdf").returncode == 0
    assert (tmp_path / "two.pdf").read_bytes() == (tmp_path / "one.pdf").read_bytes()


def test_it_does_the_work_and_leaves_nothing_behind(children, tmp_path, monkeypatch):
    expected = typesetting.typeset(TWO_PAGES)
    monkeypatch.delattr(typesetting, "typeset")
    with second_process.started_for([tmp_path / "r.PDF"]):
        assert second_process.typeset(TWO_PAGES, on_first_page="late") is None
        assert second_process.typeset(TWO_PAGES) == expected
    assert not children() and not list(tmp_path.iterdir())


def test_an_error_in_the_first_process_ends_it(children, tmp_path):
    with pytest.raises(RegreportError), second_process.started_for([tmp_path / "r.pdf"]):
        second_process.typeset(TWO_PAGES)
        raise RegreportError
    assert not children() and not list(tmp_path.iterdir())


def test_if_it_dies_the_first_process_does_the_work(children, tmp_path):
    with second_process.started_for([tmp_path / "r.pdf"]):
        children()[0].kill()
        assert [second_process.typeset(TWO_PAGES) for _ in range(2)] == [typesetting.typeset(TWO_PAGES)] * 2


def test_it_is_not_started_without_a_pdf(children, tmp_path):
    with second_process.started_for([tmp_path / "r.html"]):
        assert not children()


def test_it_starts_before_the_slow_imports():
    script = (
        "import sys, regreport.cli.app; from regreport.writers import second_process, typesetting; "
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
