"""An audit with a baseline is red only when something changed, and says what."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import regreport
from regreport.words import number
from tests.support import call, sound

FORMULA = "y ~ price + income + region"


def shop(seed, rows=600, price=-0.8, regions=("east", "north", "west")):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "price": rng.normal(50, 5, rows),
            "income": rng.normal(60, 10, rows),
            "region": rng.choice(regions, rows),
        }
    )
    signal = price * (data.price - 50) + 0.2 * data.income + 4 * (data.region == "north")
    return data.assign(y=signal + rng.normal(0, 5, rows))


def joined(*frames):
    return pd.concat(frames, ignore_index=True)


def audited(old, new, formula=FORMULA, options=None, **policy):
    before, after = (regreport.diagnose(formula, data, **(options or {})) for data in (old, new))
    return after.audit(baseline=before, **policy)


def failures(audit):
    return {item.name: item.message for item in audit.items if item.failed}


def item(audit, name):
    return next(each for each in audit.items if each.name == name)


OLD = shop(0)


def test_a_new_sample_is_seldom_red_where_the_old_limit_mostly_was():
    reports = [regreport.diagnose(FORMULA, shop(seed, 200)) for seed in range(31)]
    pairs = list(itertools.pairwise(reports))
    assert sum(not new.audit(baseline=old).passed for old, new in pairs) <= 2
    assert sum(not new.audit(baseline=old, max_coefficient_shift=2).passed for old, new in pairs) >= 8


def test_the_test_is_that_of_two_samples_corrected_for_their_number():
    new = shop(1, price=-0.6)
    before, after = (smf.ols("y ~ price + income", data).fit() for data in (OLD, new))
    t = (after.params.price - before.params.price) / np.hypot(after.bse.price, before.bse.price)
    shift = audited(OLD, new, "y ~ price + income").drift.effects[0]
    assert shift.p_value == pytest.approx(2 * 2 * stats.t.sf(abs(t), after.df_resid))


def test_the_average_of_a_curve_may_move_with_the_rows_and_its_bend_may_not():
    def curved(seed, bend=1):
        return sound(200, 2, seed).assign(y=lambda d: bend * d.x1**2 + 0.01 * d.x2)

    assert audited(curved(1), curved(2), "y ~ x1 + I(x1^2)", ignore="baseline checks").passed
    assert audited(curved(1), curved(2), "y ~ poly(x1, 2)").passed
    assert "I(x1^2)" in failures(audited(curved(1), curved(2, 1.1), "y ~ x1 + I(x1^2)"))["baseline shift"]


def test_only_the_focus_is_compared():
    new = shop(1, price=0)
    assert audited(OLD, new, options={"focus": "income"}).passed
    assert list(failures(audited(OLD, new))) == ["baseline shift"]


@pytest.mark.parametrize("at_the_top", [False, True])
def test_added_rows_are_held_against_the_old_ones(at_the_top):
    added = shop(1, 60, price=0)
    data = joined(added, OLD) if at_the_top else joined(OLD, added)
    new, old = (smf.ols(FORMULA, each).fit().params.price for each in (added, OLD))
    message = failures(audited(OLD, data))["baseline shift"]
    assert message.startswith("in the 60 new rows, the effect of price is ")
    assert f"{number(new)}; in the 600 before, {number(old)}" in message
    assert "baseline shift" not in failures(audited(OLD, data.sample(frac=1, random_state=0)))


@pytest.mark.parametrize("rows", [1, 6, 200])
def test_added_rows_of_the_same_process_pass(rows):
    assert audited(OLD, joined(OLD, shop(1, rows))).passed


def test_a_new_first_level_gets_one_message():
    new = joined(OLD, shop(1, 200, regions=("central", "east", "north", "west")))
    for policy in ({}, {"max_coefficient_shift": 3}):
        (message,) = failures(audited(OLD, new, **policy)).values()
        assert message.startswith("region has a new level, central. Next:")
    assert audited(OLD, new, ignore=["baseline terms"]).passed


def test_another_reference_level_changes_no_effect():
    new = OLD.assign(region=pd.Categorical(OLD.region, ["west", "north", "east"]))
    audit = audited(OLD, new)
    assert audit.passed and {shift.p_value for shift in audit.drift.effects} == {1}
    assert len(audit.drift.effects) == 5 and item(audit, "baseline terms").status == "warn"
    assert list(failures(audited(OLD, new, max_coefficient_shift=2))) == ["baseline terms"]


def test_a_flip_is_told_once_and_still_guarded_where_shifts_are_ignored():
    new = shop(1, price=0.8)
    assert "the sign flipped" in failures(audited(OLD, new))["baseline shift"]
    assert list(failures(audited(OLD, new, ignore="baseline shift"))) == ["baseline signs"]
    assert audited(OLD, shop(1, price=-2), ignore="baseline shift").passed


def test_the_changes_in_the_data_explain_a_failure_and_are_none():
    new = shop(1).assign(income=lambda d: d.income.mask(d.index % 10 == 0))
    audit = audited(OLD, new, fail_on="warn")
    assert (
        audit.passed and item(audit, "baseline data").message == "10% of income is missing, where none was."
    )
    cents = joined(OLD, shop(1, 60).eval("price = 100 * price"))
    high = np.percentile(cents.price, 99, method="nearest")
    assert (
        f"price's 99th percentile went from {number(np.percentile(OLD.price, 99, method='nearest'))} to "
        f"{number(high)}" in repr(audited(OLD, cents))
    )


def test_the_summary_of_each_column():
    data = OLD.assign(income=OLD.income.mask(OLD.index < 60), spare=1.0, w=1 + OLD.index % 3)
    columns = regreport.diagnose(FORMULA, data, weights="w").to_dict()["model"]["columns"]
    named = {column["name"]: column for column in columns}
    assert list(named) == ["price", "income", "region", "y", "w"] and named["income"]["missing"] == 0.1
    assert named["price"]["percentiles"] == pytest.approx(
        list(data.price.quantile([0.01, 0.5, 0.99])), abs=0.1
    )
    assert named["region"]["levels"] == pytest.approx(data.region.value_counts(normalize=True).to_dict())


def test_a_baseline_without_effects_or_columns_compares_the_coefficients():
    baseline = regreport.diagnose(FORMULA, OLD).to_dict()
    del baseline["effects"], baseline["model"]["columns"]
    assert regreport.diagnose(FORMULA, shop(1)).audit(baseline=baseline).passed
    audit = regreport.diagnose(FORMULA, shop(1, price=0)).audit(baseline=baseline)
    assert failures(audit)["baseline shift"].startswith("the coefficient of price went from")


def test_every_failure_ends_with_its_next_step():
    new = shop(1, price=0, regions=("east", "south"))
    new.loc[3, "y"] += 500
    audit = audited(OLD, new, min_rows=1e4, clear="price", signs={"income": "-"}, fail_on="warn")
    assert len(failures(audit)) >= 6 and all(" Next: " in message for message in failures(audit).values())
    assert "--update-baselines" in failures(audit)["baseline terms"]


def test_clear_guards_a_result_and_holds_warns_of_one_that_is_gone():
    gone, there = (regreport.diagnose(FORMULA, shop(1, price=price)) for price in (0, -0.8))
    assert there.audit(clear=["price", "region[T.north]"], holds="price", fail_on="warn").passed
    assert list(failures(gone.audit(clear=["price"], holds=["price"]))) == ["clear.price"]
    assert item(gone.audit(holds="price"), "holds.price").status == "warn"


def test_a_clear_effect_that_one_row_overturns_is_not_clear(crime):
    assert list(failures(crime.audit(clear="hs_grad", ignore=["influence", "constant_variance"]))) == [
        "clear.hs_grad"
    ]


def test_an_upgrade_is_told_as_one(crime):
    baseline = crime.to_dict()
    assert (
        "regreport changed" not in failures(crime.audit(baseline=baseline, holds="poverty"))["holds.poverty"]
    )
    baseline["regreport_version"] = "0.0.9"
    message = failures(crime.audit(baseline=baseline, holds="poverty"))["holds.poverty"]
    assert message.startswith("The fit is the baseline's, but regreport changed from 0.0.9")


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    models = (
        f'[[model]]\nname = "{n}"\nformula = "{FORMULA}"\ndata = "{n}.csv"\nbaseline = "old/{n}.json"'
        for n in "ab"
    )
    (tmp_path / "regreport.toml").write_text("\n".join(models))
    for name in "ab":
        OLD.to_csv(f"{name}.csv", index=False)
    return tmp_path


def test_updating_writes_missing_baselines_and_accepts_a_change(project):
    missing = call("audit")
    assert missing.returncode == 2 and "--update-baselines" in missing.stderr
    assert [call("audit", *flag).returncode for flag in (["--update-baselines"], [])] == [0, 0]
    joined(OLD, shop(1, 100, price=0).eval("income = income + 200")).to_csv("b.csv", index=False)
    assert call("audit", "--out-dir", "out", "--junit", "out/junit.xml").returncode == 1
    for name in ("b.html", "summary.md", "junit.xml"):
        assert "99th percentile went from" in (project / "out" / name).read_text()
    assert "The audit failed on" in (project / "out/b.html").read_text()
    assert "The new rows against the old" in (project / "out/b.html").read_text()
    shop(1, price=0).to_csv("b.csv", index=False)
    assert [call("audit", *flag).returncode for flag in ([], ["--update-baselines"], [])] == [1, 0, 0]
    assert "audit" not in json.loads((project / "old/b.json").read_text())


def test_updating_writes_all_baselines_or_none(project):
    (project / "b.csv").write_text("y\n1\n")
    ended = call("audit", "--update-baselines")
    assert (
        ended.returncode == 2 and "No baseline was written" in ended.stderr and not (project / "old").exists()
    )


@pytest.mark.parametrize(
    ("flags", "message"), [(["--baseline", "a.csv"], "is an input"), ([], "no baseline to write")]
)
def test_updating_refuses_what_would_lose_data_or_do_nothing(project, flags, message):
    ended = call("audit", FORMULA, "a.csv", "--update-baselines", *flags)
    assert ended.returncode == 2 and message in ended.stderr


def test_added_rows_of_a_logistic_model_are_quoted_on_the_scale_of_the_chance():
    old, added = (each.assign(y=1 * (each.y > 13)) for each in (OLD, shop(1, 300, price=0)))
    now, before = (smf.logit(FORMULA, each).fit(disp=0).get_margeff().margeff[2] for each in (added, old))
    baseline, report = (
        regreport.diagnose(FORMULA, each, family="binomial") for each in (old, joined(old, added))
    )
    message = failures(report.audit(baseline=baseline))["baseline shift"]
    assert f"{number(now)}; in the 600 before, {number(before)}" in message
