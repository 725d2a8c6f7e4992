"""Prints the seconds that pyfixest takes to fit a Parquet file's panel, once it is warm."""

import sys
import time

import pandas as pd
import pyfixest

panel = pd.read_parquet(sys.argv[1])
for _ in range(2):
    start = time.perf_counter()
    pyfixest.feols("y ~ x1 + x2 + x3 + x4 + x5 | firm + year", panel, vcov={"CRV1": "firm"})
print(time.perf_counter() - start)
