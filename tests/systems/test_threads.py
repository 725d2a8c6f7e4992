import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import threadpoolctl

import regreport
from regreport.threads import blas_threads_for, ignoring_warnings
from tests.support import sound


def test_threads_save_the_same_files_and_leave_the_settings_alone(tmp_path):
    report, together = regreport.diagnose("y ~ 1", sound(20, 1)), threading.Barrier(4)

    def saved(name):
        report.save(tmp_path / name)
        return (tmp_path / name).read_bytes()

    def saved_together(name):
        together.wait()
        return saved(name)

    html, pdf = saved("alone.html"), saved("alone.pdf")
    with matplotlib.rc_context({"font.size": 31}), ThreadPoolExecutor(4) as pool:
        before = matplotlib.rcParams.copy(), sys.stdout
        files = list(pool.map(saved_together, ["a.html", "b.html", "a.pdf", "b.pdf"]))
        assert dict.__eq__(matplotlib.rcParams, before[0]) and sys.stdout is before[1]
    assert [file == alone for file, alone in zip(files, [html] * 2 + [pdf] * 2, strict=True)] == [True] * 4


def test_threads_that_ignore_warnings_put_the_filters_back():
    before, inside, left = list(warnings.filters), threading.Event(), threading.Event()

    def outlast():
        with ignoring_warnings():
            inside.set()
            left.wait()

    with ignoring_warnings():
        (other := threading.Thread(target=outlast)).start()
        inside.wait(0.1)
    left.set()
    other.join()
    assert warnings.filters == before


def test_blas_has_one_thread_until_the_last_light_analysis_ends():
    def counts():
        return {each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"}

    regreport.diagnose("y ~ 1", sound(20, 1))  # Loads both numpy's BLAS and scipy's.
    with threadpoolctl.threadpool_limits(2):
        first, second = blas_threads_for(100, 5), blas_threads_for(100, 5)
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert counts() == {1}
        with blas_threads_for(1_000_000, 500):
            assert counts() == {2}
