"""An audit as a test. Run it with: pytest examples/audit/test_models.py"""

from pathlib import Path

import regreport

DATA = Path(__file__).parent.parent / "data"


def test_the_crime_model_is_sound():
    report = regreport.diagnose("murder ~ poverty + single", DATA / "statecrime.csv", id="state")
    accepted = {"District of Columbia": "a city, kept on purpose"}
    report.audit(max_vif=10, signs={"poverty": "+"}, accept=accepted).raise_for_failure()
