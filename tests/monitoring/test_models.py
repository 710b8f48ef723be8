import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.monitoring.trials import dm, ds, findings, trial
from trialflow.errors import InputError
from trialflow.monitoring.bayesian import monitor_rates, update
from trialflow.monitoring.enrolment import forecast_enrolment
from trialflow.monitoring.mixed_model import fit_mixed_model
from trialflow.monitoring.qtls import compute_qtls
from trialflow.settings.monitoring_indicators import MonitoredRate

SUBJECTS = dm(*[12] * 6, ARM=["Drug", "Placebo"] * 36)
VS = findings(SUBJECTS, "VS", SYSBP=(120, 6, 3))
VS["VSSTRESN"] += VS["USUBJID"].str[0].map(dict(zip("ABCDEF", [-8, -3, 0, 0, 3, 8], strict=True)))


def model(unblinded=False, vs=VS, **settings):
    stated = {"mixed_model": {"covariates": [], "response": "mean"} | settings, "unblinded": unblinded}
    return fit_mixed_model(trial({}, stated, DM=SUBJECTS, VS=vs))


def test_a_balanced_model_has_the_variances_and_predictions_of_an_anova():
    means = VS.query("VISITNUM > 1").groupby("USUBJID")["VSSTRESN"].mean()
    sites = means.groupby(means.index.str[0])
    within = sites.var().mean()
    between = sites.mean().var() - within / 12
    fitted = model()
    assert [each["variance"] for each in fitted.variances] == pytest.approx([between, within], rel=1e-2)
    [intercept] = fitted.fixed_effects
    assert (intercept["estimate"], intercept["error"]) == pytest.approx((means.mean(), sites.mean().sem()), rel=1e-2)
    shrunk = (sites.mean() - means.mean()) * between / sites.mean().var()
    assert [site["effect"] for site in fitted.sites] == pytest.approx(shrunk.tolist(), abs=0.02)


def test_repeated_measures_separate_subjects_from_noise():
    variances = {each["component"]: each["variance"] for each in model(response="repeated").variances}
    assert (variances["subject"], variances["residual"]) == pytest.approx((36, 9), rel=0.3)


def test_the_arm_is_used_only_when_unblinded():
    assert [term["term"] for term in model(unblinded=True).fixed_effects] == ["intercept", "arm Placebo against Drug"]
    assert "arm" not in trial(DM=SUBJECTS).subjects


def test_sites_that_do_not_differ_are_a_fit_and_not_a_failure():
    fitted = model(vs=VS.assign(VSSTRESN=VS["USUBJID"].str[1:].astype(float) + VS["VISITNUM"]))
    assert (fitted.status, fitted.variances[0]["share"]) == ("fitted", pytest.approx(0, abs=1e-3))


def test_a_model_that_does_not_converge_or_cannot_be_fitted_says_so():
    stopped = model(max_iterations=1)
    assert (stopped.status, stopped.fixed_effects) == ("not converged", [])
    assert "same value" in model(vs=VS.assign(VSSTRESN=1.0), measure="sysbp").message
    with pytest.raises(InputError, match=r"Did you mean VS\.SYSBP"):
        model(measure="VS.SYSPB")


def test_the_posterior_and_the_predictive_probability():
    rate = MonitoredRate(prior=(0.6, 0.4), threshold=0.6, stop_above=0.9)
    found, after = update(rate, 16, 23, 40), stats.beta(16.6, 7.4)
    assert [found[name] for name in ("mean", "low", "probability")] == pytest.approx(
        [after.mean(), after.ppf(0.025), after.sf(0.6)]
    )
    needed = min(more for more in range(18) if stats.beta.sf(0.6, 16.6 + more, 24.4 - more) >= 0.9)
    assert found["predictive"] == pytest.approx(stats.betabinom.sf(needed - 1, 17, 16.6, 7.4))
    assert [update(rate, events, 23)["decision"] for events in (5, 14, 16, 20)] == [
        "reassured",
        "continue",
        "warn",
        "stop",
    ]


def test_a_rate_is_monitored_for_the_study_and_each_site():
    subjects = dm(10, 10, 2)
    rates = monitor_rates(trial(DM=subjects, DS=ds(subjects, subjects["USUBJID"][:6])), None)
    assert rates[["events", "subjects", "decision"]].to_numpy().tolist() == [
        [6, 22, "warn"],
        [6, 10, "stop"],
        [0, 10, "continue"],
        [0, 2, "not assessed"],
    ]


def test_a_primary_endpoint_is_missing_for_whoever_left_without_it():
    vs = VS.query("VISITNUM < 5 or USUBJID not in ['A1', 'A2', 'A3', 'A4']")
    settings = {"primary_endpoint": {"measure": "VS.SYSBP", "visit": "v5"}}
    qtls = compute_qtls(trial({}, settings, DM=SUBJECTS, VS=vs, DS=ds(SUBJECTS, ["A1"])))
    assert qtls.loc[0, ["numerator", "denominator", "status"]].tolist() == [4, 72, "breached"]


def forecast(sizes, days, **enrolment):
    subjects = dm(*sizes, RFENDTC=None)
    dates = (pd.Timestamp("2024-01-01") + pd.to_timedelta(days, unit="D")).astype(str)
    tables = {"sites": pd.DataFrame({"site": subjects["SITEID"].unique(), "opened": pd.Timestamp("2024-01-01")})}
    return forecast_enrolment(trial(tables, {"enrolment": enrolment}, DM=subjects.assign(RFSTDTC=dates)))


def test_a_subject_a_day_doubles_in_as_long_again():
    found = forecast([25] * 4, np.arange(100), target=200, due="2024-07-18")
    assert found.on_time == pytest.approx(0.5, abs=0.03)
    # The wait is 100 days times F(200, 200).
    waits = [
        (pd.Timestamp(date) - pd.Timestamp("2024-04-09")).days for date in (found.earliest, found.median, found.latest)
    ]
    assert waits == pytest.approx(100 * stats.f.ppf([0.05, 0.5, 0.95], 200, 200), abs=1.1)
    assert found.curve[-1]["low"] == pytest.approx(200, abs=2)


def test_there_is_no_forecast_when_the_target_is_reached_or_data_are_few():
    assert forecast([25] * 4, np.arange(100), target=100).status == "reached"
    assert forecast([2, 2], np.arange(4), target=100).status == "not assessed"
    assert forecast([25] * 4, np.arange(100)).curve[-1]["median"] == pytest.approx(280, abs=2)
