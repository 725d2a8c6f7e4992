import numpy as np
import pytest

import regreport
from tests.support import ROOT, call, sound, with_groups


def failed(audit):
    return {item.name for item in audit.items if item.failed}


def spoiled(*rows):
    data = sound(80).assign(name=[f"n{i}" for i in range(80)])
    for row, (x, y) in zip(rows, ((5, -25), (0, 9)), strict=False):
        data.loc[row, ["x1", "y"]] += [x, y]
    return regreport.diagnose("y ~ .", data, id="name")


def test_without_a_policy_it_fails_exactly_when_a_check_does(crime):
    failing = {check["name"] for check in crime.to_dict()["checks"] if check["status"] == "fail"}
    assert "influence" in failing and failed(crime.audit()) == failing and not crime.audit()
    assert crime.audit(ignore=failing).passed
    assert failed(crime.audit(ignore="influence")) == failing - {"influence"}
    warned = regreport.diagnose("y ~ .", with_groups(sound(), "ab" * 29 + "cc"))
    assert warned.audit().passed and failed(warned.audit(fail_on="warn")) == {"data"}
    with pytest.raises(AssertionError, match="District of Columbia"):
        crime.audit().raise_for_failure()


@pytest.mark.parametrize(
    ("key", "met", "missed"),
    [
        ("min_rows", 57, 58),
        ("max_dropped_share", 0.05, 0.04),
        ("min_r_squared", 0.1, 0.99),
        ("max_vif", 2, 1),
        ("max_cooks_d", 1, 0.01),
    ],
)
def test_limits(key, met, missed):
    report = regreport.diagnose("y ~ .", sound().assign(y=lambda d: d.y.where(d.index > 2)))
    assert report.audit(**{key: met}).passed and failed(report.audit(**{key: missed})) == {key}


def test_signs():
    assert failed(spoiled().audit(signs={"x1": "+", "x2": "-"})) == {"signs.x2"}


def test_a_limit_that_cannot_be_evaluated_does_not_pass_in_silence():
    assert failed(regreport.diagnose("y ~ 1", sound()).audit(max_vif=10, signs={"x1": "+"})) == {
        "max_vif",
        "signs.x1",
    }
    alone = regreport.diagnose("y ~ .", with_groups(sound(), "a" * 59 + "b"))
    assert (
        failed(alone.audit(max_cooks_d=1)) == {"max_cooks_d"}
        and alone.audit(max_cooks_d=1, accept={60: "alone"}).passed
    )
    assert failed(spoiled().audit(max_coefficient_shift=1, fail_on="warn")) >= {"max_coefficient_shift"}


def test_an_accepted_row_and_what_follows_from_it_pass_but_a_new_row_fails():
    policy = {"accept": {"n3": "known"}, "max_cooks_d": 1}
    assert failed(spoiled(3).audit(max_cooks_d=1)) >= {"influence", "outliers", "max_cooks_d"}
    assert spoiled(3).audit(**policy).passed
    audit = spoiled(3, 40).audit(**policy)
    assert "outliers" in failed(audit) and "n40" in next(
        item.message for item in audit.items if item.name == "outliers"
    )


def test_an_accepted_label_that_is_absent_is_a_warning():
    audit = spoiled().audit(accept={"n333": "gone"})
    assert audit.passed and [item.status for item in audit.items if item.name == "accept"] == ["warn"]


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"max_viff": 1}, "max_vif"),
        ({"ignore": ["normal"]}, "normality"),
        ({"max_vif": "ten"}, "number"),
        ({"min_r_squared": 50}, "0 to 1"),
        ({"signs": {"x1": "up"}}, "must be"),
        ({"accept": ["n3"]}, "the reason"),
    ],
)
def test_a_bad_policy_is_an_error(crime, policy, message):
    with pytest.raises(regreport.RegreportError, match=message):
        crime.audit(**policy)


DATA = with_groups(sound(90))


@pytest.mark.parametrize(
    ("data", "names"),
    [
        (DATA, set()),
        (DATA.assign(y=DATA.y + 0.5 * DATA.x1), {"baseline shift"}),
        (DATA.assign(x2=-DATA.x2), {"baseline shift"}),
        (DATA.replace({"g": {"c": "d"}}), {"baseline terms"}),
        (DATA.replace({"g": {"a": "A"}}), {"baseline terms"}),
        (DATA.assign(x3=np.sin(np.arange(90))), {"baseline terms"}),
    ],
    ids=["same", "moved", "flipped", "level", "reference", "term"],
)
def test_against_a_baseline(data, names):
    assert (
        failed(regreport.diagnose("y ~ .", data).audit(baseline=regreport.diagnose("y ~ .", DATA))) == names
    )


def test_a_check_that_got_worse_is_reported():
    audit = spoiled(3).audit(baseline=spoiled().to_dict(), max_coefficient_shift=100)
    assert "outliers went from pass to fail" in next(
        item.message for item in audit.items if item.name == "baseline checks"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [("[1]", "not a JSON report"), ("{", "not a JSON report"), ('{"schema_version": 2}', "Upgrade")],
)
def test_a_bad_baseline(crime, text, message, tmp_path):
    (tmp_path / "b.json").write_text(text)
    with pytest.raises(regreport.RegreportError, match=message):
        crime.audit(baseline=tmp_path / "b.json")


def test_version_1_files_still_open():
    done = call("audit", "--config", ROOT / "tests/fixtures/version1/regreport.toml")
    assert done.returncode == 0 and "The largest shift is 0.0" in done.stdout


def test_a_stated_limit_is_in_the_baselines_errors_and_guards_the_signs():
    baseline = regreport.diagnose("y ~ .", DATA)
    flipped = regreport.diagnose("y ~ .", DATA.assign(x2=-DATA.x2))
    assert failed(flipped.audit(baseline=baseline, max_coefficient_shift=2)) == {
        "baseline shift",
        "baseline signs",
    }
    error = baseline.results.bse["x1"]
    moved = regreport.diagnose("y ~ .", DATA.assign(y=DATA.y + 1.5 * error * DATA.x1))
    assert [moved.audit(baseline=baseline, max_coefficient_shift=limit).passed for limit in (1.4, 1.6)] == [
        False,
        True,
    ]
