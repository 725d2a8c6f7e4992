import os

# Small fits run faster on one thread, and the tests already run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

import regreport
from tests.support import CRIME, CRIME_FORMULA

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.register_profile("long", deadline=None, database=None, max_examples=3000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture(scope="session")
def crime():
    return regreport.diagnose(CRIME_FORMULA, CRIME, id="state")
