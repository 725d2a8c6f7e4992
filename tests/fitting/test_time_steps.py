"""Which row lag() takes for the one before, against runs of times that the calendar says are unbroken."""

import numpy as np
import pandas as pd
import pytest

import regreport
from regreport.fitting.from_formula import build_design
from regreport.options import FileOptions, ModelOptions
from regreport.reading.files import read_table
from tests.support import sound

MONTHS = pd.date_range("2018-01-01", periods=40, freq="MS")
QUARTERS = pd.date_range("2010-01-01", periods=40, freq="QS")
WEEKS = pd.date_range("2019-11-04", periods=80, freq="7D").isocalendar()
WORKING_DAYS = pd.bdate_range("2024-02-01", "2024-04-30")  # The clocks change in these months.


def without(times, position):
    times = pd.Index(times)
    return [times[:position], times[position + 1 :]]


RUNS = {
    "days of July": [pd.date_range(f"{year}-07-01", f"{year}-07-31") for year in range(2019, 2023)],
    "two days a year": [pd.date_range(f"{year}-07-01", periods=2) for year in range(2010, 2023)],
    "summer months": [pd.date_range(f"{year}-06-01", periods=3, freq="MS") for year in range(2010, 2023)],
    "office hours": [pd.date_range(f"2024-03-{day} 09:00", periods=4, freq="h") for day in range(10, 20)],
    "two eras": [pd.Index(range(1500, 1520)), pd.Index(range(2000, 2020))],
    "yyyymm": without(MONTHS.year * 100 + MONTHS.month, 17),
    "yyyy.mm": without(MONTHS.year + MONTHS.month / 100, 12),
    "yyyyq": without(QUARTERS.year * 10 + QUARTERS.quarter, 7),
    "yyyy.q": without(QUARTERS.year + QUARTERS.quarter / 10, 9),
    "yyyyww": without((WEEKS.year * 100 + WEEKS.week).astype(int), 30),
    "yyyymmdd": without(WORKING_DAYS.strftime("%Y%m%d").astype(int), 9),
    "fractions of years": without(2000 + np.arange(40) / 12, 9),
    "a counter": without(range(200_001, 200_131), 60),
    "uneven": [pd.Index(np.random.default_rng(0).exponential(size=50).cumsum())],
    **{
        zone: without(WORKING_DAYS.tz_localize(zone) + pd.Timedelta(hours=hour), 9)
        for zone, hour in [("Europe/London", 0), ("Asia/Tokyo", 0), ("America/Los_Angeles", 20), ("UTC", 0)]
    },
}


@pytest.mark.parametrize("name", RUNS)
def test_a_lag_stays_within_each_unbroken_run(name):
    first, *others = RUNS[name]
    times = first.append(others)
    data = sound(len(times)).assign(t=times)
    want = data.x1.groupby(np.repeat(range(len(RUNS[name])), list(map(len, RUNS[name])))).shift().dropna()
    design, _ = build_design("y ~ lag(x1)", read_table(data, FileOptions()), ModelOptions(order_by="t"))
    np.testing.assert_array_equal(design.matrix.column(1), want)


def test_a_lag_of_a_year_reaches_the_summer_before():
    first, *others = RUNS["summer months"]
    data = sound(39).assign(t=first.append(others))
    design, _ = build_design("y ~ lag(x1, 12)", read_table(data, FileOptions()), ModelOptions(order_by="t"))
    np.testing.assert_array_equal(design.matrix.column(1), data.x1[:-3])


def test_new_rows_keep_the_step_of_the_data():
    new = pd.DataFrame({"t": [2030, 2032, 2034], "x1": 1.0})
    report = regreport.diagnose(
        "y ~ lag(x1)", sound(30).assign(t=range(1990, 2020)), order_by="t", predict=new
    )
    assert report.table("predictions").fitted.isna().all()
