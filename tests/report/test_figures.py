"""What a figure would lead its reader to believe."""

import datetime

import numpy as np
import pandas as pd
import pytest

from trialflow.eligibility.funnel import Funnel, Step
from trialflow.report import eligibility_figures, quality_figures, site_figures, site_subject
from trialflow.report.site_subject import Case, Event


@pytest.mark.parametrize("values", [np.arange(1, 81.0), np.arange(1, 241).round(1) / 10, np.array([5.0])])
def test_evenly_spread_results_have_a_level_histogram(values):
    counts = site_figures.lab_distribution(pd.DataFrame({"value": values}), "ALT", {})["data"][0]["y"]
    filled = [count for count in counts if count]
    assert sum(counts) == len(values) and len(set(filled[:-1])) <= 1


def test_sites_are_in_the_order_of_their_numbers():
    results = pd.DataFrame({"site": ["10", "9"], "subject": ["a", "b"], "value": 1.0, "outlier": False})
    figure = site_figures.labs_in_3d(results, "ALT", {})
    assert (figure["layout"]["scene"]["xaxis"]["ticktext"], figure["data"][0]["x"]) == (["9", "10"], [1, 0])


def test_a_crowded_map_has_smaller_marks():
    place = {"text": "", "enrolled": 10, "status": "behind", "link": "/", "latitude": 0, "longitude": 0}
    few, many = (site_figures.site_map([place] * count)["data"][0]["marker"]["size"][0] for count in (10, 3000))
    assert many < few / 2


def test_each_line_of_a_trend_has_a_mark_of_its_own():
    day = pd.Timestamp("2025-01-01")
    trends = pd.DataFrame({"study": list("ABCDEFGH"), "site": None, "time": day, "as_of": day, "dqi": 50.0})
    assert len({line["marker"]["symbol"] for line in quality_figures.trend(trends)["data"]}) == 8


def test_a_medication_from_before_the_study_that_has_no_end_crosses_the_timeline():
    events = [Event("Medication", "Metformin", "2016-09-23"), Event("Visit", "Baseline", "2022-08-29")]
    figure = site_subject.timeline(Case({}, None, [], events, []))
    first, last = figure["layout"]["xaxis"]["range"]
    assert first > "2022" and ["2016-09-23", last, None] in [trace["x"] for trace in figure["data"]]


def test_a_funnels_counts_stand_beside_its_bars():
    step = Step.model_construct(criterion="INC01", name="Adult", status="QUERYABLE", removed=4998, remaining=2)
    funnel = Funnel.model_construct(as_of=datetime.date(2024, 1, 1), persons=5000, steps=[step])
    last = eligibility_figures.funnel_figure(funnel)["data"][-1]
    assert (last["text"], last["textposition"]) == (["5,000", "2 (\N{MINUS SIGN}4,998)"], "outside")
