import errno
import io
import os
import shutil
import subprocess
import sys
from unittest import mock

import pytest

import regreport
from regreport.cli import streams
from regreport.cli.plain_text import SPELL_OUT
from tests.support import CRIME, ROOT, call

needs_sh = pytest.mark.skipif(sys.platform == "win32", reason="needs sh")


def program(*arguments, redirect="", **settings):
    words = [sys.executable, "-m", "regreport", *map(str, arguments)]
    return subprocess.run(["sh", "-c", f'exec "$@" {redirect}', "sh", *words], **settings)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("−2.96 × 10⁻¹²", "-2.96 * 10^-12"),
        ("R² → 0.9, χ² ≥ 3 ± ∞", "R^2 -> 0.9, chi^2 >= 3 +/- inf"),
        ("α, σ, λ, Δ, µ", "alpha, sigma, lambda, Delta, mu"),
        ("1–5 — a… ≠ 1½", "1-5 - a... != 1 1/2"),
        ("Dvořák ≮ ✓", "Dvorak [not less-than] [check mark]"),
        ("東京 Ρόδος", r"\u6771\u4eac \u03a1\u03cc\u03b4\u03bf\u03c2"),
    ],
)
def test_what_an_encoding_lacks_is_spelt_out(text, plain):
    assert text.encode("ascii", SPELL_OUT).decode() == plain


def test_no_character_is_lost_and_each_sign_of_ours_is_readable():
    spelt = [chr(code).encode("ascii", SPELL_OUT) for code in (*range(128, 0x3400), 0xD800, 0x1F600)]
    assert all(spelt)
    worded = [*ROOT.glob("regreport/verdict/**/*.py"), *ROOT.glob("regreport/audit/*.py")]
    signs = {c for path in worded for c in path.read_text(encoding="utf-8") if not c.isascii()}
    assert signs and not [sign for sign in signs if b"\\" in sign.encode("ascii", SPELL_OUT)]


@needs_sh
def test_a_cp1252_console_keeps_the_minus(tmp_path):
    (new := tmp_path / "new.csv").write_text("single\n-100\n")
    arguments = ["report", "murder ~ single", CRIME, "--predict", new, "-o", tmp_path / "r.json"]
    done = program(*arguments, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    shown = done.stdout.decode("cp1252")
    assert done.returncode == 0 and "R²" in shown and ": -" in shown
    assert shown.count("?") == call(*arguments).stdout.count("?")


@needs_sh
@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["--help"], 0),
        (["report", "--nonsense"], 2),
        (["report", "y ~ x", "d.csv", "-o", "r.docx"], 2),
        (["report", "murder ~ 1", CRIME, "-o", "r.json"], 0),
    ],
)
def test_a_reader_that_has_left_does_not_change_the_exit_code(arguments, code, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = program(*arguments, stdout=writer, stderr=writer, cwd=tmp_path)
    os.close(writer)
    assert done.returncode == code and (tmp_path / "r.json").exists() == ("r.json" in arguments)


@needs_sh
def test_closed_streams_are_no_error():
    assert program("report", "--help", redirect="<&- >&- 2>&-").returncode == 0


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_output_lost_to_a_full_disk_is_an_error():
    done = program("--version", redirect=">/dev/full", capture_output=True, text=True)
    assert done.returncode == 2 and "Cannot write standard output: No space" in done.stderr


def test_the_closed_pipe_of_windows_is_forgiven(tmp_path):
    class ClosedPipe(io.FileIO):
        def write(self, content):
            raise OSError(errno.EINVAL, "Invalid argument")

    pipe = io.TextIOWrapper(ClosedPipe(tmp_path / "pipe", "w"))
    with pipe, mock.patch.multiple(sys, stdout=pipe, stderr=io.StringIO()):
        streams.make_safe()
        print("verdict")
        assert sys.stdout.buffer.failure.errno == errno.EINVAL and streams.lost_output() is None


@pytest.mark.parametrize("error", [EOFError(), BrokenPipeError(errno.EPIPE, "pipe"), BaseException("panic")])
def test_no_error_looks_like_a_failed_audit(error, monkeypatch):
    monkeypatch.setattr("regreport.writers.files.check_outputs", mock.Mock(side_effect=error))
    done = call("report", "y ~ x", "d.csv")
    assert done.returncode == 3 and type(error).__name__ in done.stderr


def test_a_broken_installation_does_not_look_like_a_failed_audit(monkeypatch):
    monkeypatch.setitem(sys.modules, "regreport.cli.app", None)
    assert call("audit").returncode == 3


def test_an_output_may_start_with_a_tilde(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert call("report", "murder ~ 1", CRIME, "-o", "~/r.json").returncode == 0
    assert (tmp_path / "r.json").exists()


def test_a_batch_never_overwrites_an_input_that_starts_with_a_tilde(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    shutil.copy(CRIME, tmp_path / "summary.csv")
    with pytest.raises(regreport.RegreportError, match="input"):
        regreport.batch("murder ~ 1", "~/summary.csv", tmp_path, formats="json")
