import pytest

import regreport


@pytest.mark.parametrize(
    ("version", "rows", "status", "start"),
    [
        (regreport.__version__, 51, "warn", "influence went from pass to fail"),
        ("0.0.9", 51, "pass", "The fit is the same, but regreport changed from 0.0.9"),
        ("0.0.9", 50, "warn", "The fit changed, and regreport changed from 0.0.9"),
    ],
)
def test_a_baseline_of_another_release_is_said_to_be_one(crime, version, rows, status, start):
    baseline = crime.to_dict()
    baseline["regreport_version"] = version
    baseline["model"]["n"] = rows
    next(check for check in baseline["checks"] if check["name"] == "influence")["status"] = "pass"
    items = {item.name: item for item in crime.audit(baseline=baseline).items}
    assert items["baseline checks"].status == status and items["baseline checks"].message.startswith(start)
    assert items["influence"].failed
