"""Diagnoses a fitted statsmodels model, and writes engel.report.html in the current folder."""

from pathlib import Path

import pandas as pd
import statsmodels.formula.api as smf

import regreport

households = pd.read_csv(Path(__file__).parent / "data" / "engel.csv")
report = regreport.diagnose(smf.ols("foodexp ~ income", households).fit())

print(report.to_dict()["verdict"]["summary"])
print(report.augment().nlargest(3, "cooks_d")[["income", "leverage", "cooks_d"]])
report.save("engel.report.html")
