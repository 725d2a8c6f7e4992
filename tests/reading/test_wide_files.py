"""A wide file under a limit on the address space."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces ulimit -v.")
def test_a_wide_csv_takes_no_block_for_each_column(tmp_path):
    data = pd.DataFrame(np.random.default_rng(0).integers(999, size=(500, 2000))).add_prefix("v")
    data.to_csv(tmp_path / "wide.csv", index=False)
    command = [sys.executable, "-m", "regreport", "report", "v1 ~ v2", tmp_path / "wide.csv"]
    limited = ["sh", "-c", 'ulimit -v 2000000 && exec "$@"', "sh", *command, "-o", tmp_path / "r.json"]
    ended = subprocess.run(limited, capture_output=True, text=True, check=False)
    assert ended.returncode == 0 and "500 rows" in ended.stdout, ended.stderr
