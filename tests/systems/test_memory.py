import errno
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

from regreport import RegreportError, diagnose, memory
from regreport.batching.task import Result
from regreport.exceptions import DataError
from tests.support import CRIME, call, sound

needs_limits = pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")


def limited(mebibytes, *arguments):
    script = f'ulimit -v {mebibytes * 1024}; exec "$@"'
    words = ["sh", "-c", script, "sh", sys.executable, "-m", "regreport", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=120)


@needs_limits
@pytest.mark.parametrize("mebibytes", [100, 250])  # OpenBLAS would exit with 1, and hang.
def test_too_little_memory_to_start(mebibytes):
    done = limited(mebibytes, "audit", "murder ~ 1", CRIME)
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "needs about" in done.stderr and f"the limit is {mebibytes} MiB" in done.stderr


@needs_limits
def test_a_wide_design_under_a_limit_costs_only_its_dataset(tmp_path):
    for name, rows, levels in (("wide", 100_000, 1_500), ("small", 40, 2)):
        data = sound(rows, 1).assign(g=[f"g{i % levels}" for i in range(rows)])
        data.to_csv(tmp_path / f"{name}.csv", index=False)
    out = tmp_path / "out"
    done = limited(1024, "batch", "y ~ x1 + g", tmp_path, "--out-dir", out, "--format", "json", "--jobs", 1)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and (out / "small.json").exists()
    assert "wide.csv: Not enough memory" in done.stderr and " GiB or more" in done.stderr


@needs_limits
def test_the_blas_cannot_run_out_inside_the_guard():
    script = """
import resource, numpy as np, psutil
from scipy import linalg
from regreport import RegreportError, memory
square, hoard = np.eye(300), []
limit = psutil.Process().memory_info().vms + 200 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
try:
    with memory.room_for(300, 300):
        while psutil.Process().memory_info().vms < limit - 16 * 2**20:
            hoard.append(np.empty(2**20))
        linalg.qr(square @ square)
        print("factored")
        np.empty(2**24)
except RegreportError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert done.stdout.startswith("factored\nNot enough memory for 300 rows by 300 coefficients")


def test_the_guard_estimates_the_need_and_lets_other_errors_through(monkeypatch):
    monkeypatch.setattr(memory, "_in_use", lambda: 2**30)
    monkeypatch.setattr(memory, "_probe", lambda size: None)
    need = r"about 6\.2 GiB"  # 1 in use, 5 for a design of 1, and 0.1 each for its rows and for libraries.
    with pytest.raises(RegreportError, match=need), memory.room_for(2**17, 2**10):
        raise MemoryError
    with pytest.raises(KeyError), memory.room_for(10, 2):
        raise KeyError


@pytest.mark.parametrize("command", ["report", "audit"])
@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.ENOMEM, "Cannot allocate memory")])
def test_any_lack_of_memory_is_exit_2(command, error, monkeypatch):
    monkeypatch.setattr("regreport.fitting.problem.from_formula", mock.Mock(side_effect=error))
    done = call(command, "murder ~ 1", CRIME)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "Not enough memory" in done.stderr


def test_a_lack_of_memory_is_not_blamed_on_the_file():
    with pytest.raises(DataError) as caught:
        try:
            np.empty((2**30, 2**25))
        except MemoryError:
            raise DataError("The file is damaged.") from None
    result = Result.failed(caught.value)
    assert result.error.startswith("Not enough memory") and not result.fault


def test_nor_in_python_when_a_reader_gives_it_another_name(tmp_path, monkeypatch):
    def run_out(*_):
        try:
            raise MemoryError
        except MemoryError as error:
            raise RuntimeError("could not read") from error

    sound().to_parquet(tmp_path / "d.parquet")
    monkeypatch.setattr("pyarrow.parquet.ParquetFile", run_out)
    with pytest.raises(RegreportError, match=r"^Not enough memory"):
        diagnose("y ~ .", tmp_path / "d.parquet")
