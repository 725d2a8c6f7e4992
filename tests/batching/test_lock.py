import errno
import subprocess
import sys
from unittest import mock

import pytest

import regreport
from tests.support import CRIME, call

HOLD = """
import sys, pathlib
from regreport.batching.lock import sole_writer
out = pathlib.Path(sys.argv[1])
with sole_writer(out, out / ".regreport/lock"):
    print(flush=True)
    input()
"""


def batch(out_dir):
    """Its one dataset is missing, so it writes an index and starts no worker."""
    return regreport.batch("y ~ x", out_dir / "missing.csv", out_dir, formats="json")


def test_a_second_batch_is_refused_while_the_first_runs(tmp_path, monkeypatch):
    staged, second = tmp_path / ".a.regreport-partial", []

    def index(*arguments):
        staged.touch()
        second.append(call("batch", "murder ~ 1", CRIME, "--out-dir", tmp_path, "--format", "json"))
        return b""

    monkeypatch.setattr("regreport.batching.run.index_html", index)
    batch(tmp_path)
    assert second[0].returncode == 2 and "Another batch is writing" in second[0].stderr
    assert staged.exists() and not list(tmp_path.glob("*.json"))


def test_a_killed_batch_leaves_no_lock(tmp_path):
    arguments = [sys.executable, "-c", HOLD, tmp_path]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(regreport.RegreportError, match="Another batch"):
            batch(tmp_path)
        holder.kill()
    assert len(batch(tmp_path)) == len(batch(tmp_path)) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
@pytest.mark.parametrize("refusal", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_still_takes_a_batch(refusal, tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", mock.Mock(side_effect=OSError(refusal, "No locks")))
    assert len(batch(tmp_path)) == 1


def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(regreport.RegreportError, match="Cannot write"):
        batch(tmp_path / "file/out")
