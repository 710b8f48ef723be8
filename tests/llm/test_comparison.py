import json
import re

import pandas as pd

from trialflow.llm.summaries import Brief, write_briefs
from trialflow.sdtm.study import open_study
from trialflow.study_data.demo import write_demo
from trialflow.tasks.assist_comparison import compare_with_rules


def test_no_request_about_the_demo_holds_a_subject_s_id_or_date(providers, assistant, tmp_path):
    write_demo(tmp_path / "demo", subjects=30)
    study = open_study(tmp_path / "demo")
    providers.script = {"sdtm_mappings": [{"proposals": []}], "sdtm_review": [{"concerns": []}]}
    lines = list(compare_with_rules(assistant(study.results), study))
    assert lines[-1].endswith("The reviewing model has 0 concerns.")
    frames = [pd.read_parquet(file).drop(columns="_line") for file in (study.results / "staged").glob("*.parquet")]
    varied = [column.dropna() for frame in frames for _, column in frame.items() if column.nunique() > 20]
    values = {value for column in varied for value in column if len(value) > 5 and re.search(r"\d{3}", value)}
    sent = json.dumps([each.data for each in providers.seen if each.prompt.startswith("sdtm")])
    assert len(values) > 100 and providers.asked("sdtm_mappings")
    assert [value for value in values if value in sent] == []


def test_a_summary_is_a_model_s_only_if_its_numbers_hold(providers, assistant):
    providers.script["summary"] = [{"text": "It has 4 signals."}]
    briefs = [Brief("site 7", {"Signals": "4"}), Brief("site 4", {"Signals": "9"})]
    right, wrong = write_briefs(assistant(), briefs)
    assert (right.by_model, wrong.by_model, wrong.templated) == ("It has 4 signals.", None, "Signals: 9.")
