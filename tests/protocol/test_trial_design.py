"""Trial design datasets, and what the spec builder takes from the protocol."""

from dataclasses import replace

import pandas as pd
import pytest
from rapidfuzz.fuzz import token_set_ratio

from tests.pipeline import SMALL_STUDY, map_study
from trialflow.conformance import validate
from trialflow.files import write_json
from trialflow.protocol.design import describe_design
from trialflow.protocol.draft import make_draft
from trialflow.protocol.extraction import extract
from trialflow.protocol.layout.document import read_document
from trialflow.protocol.review import Decisions
from trialflow.protocol.trial_design import build_trial_design, write_trial_design
from trialflow.settings.protocol import ProtocolSettings
from trialflow.settings.sdtm import SdtmSettings
from trialflow.standards.catalogue import load_standards
from trialflow.study_data.protocol import INCLUSION, write_protocol
from trialflow.tasks.trace_design import trace_design


def drafted(pdf):
    return make_draft(read_document(pdf), extract(pdf), Decisions(), ProtocolSettings())


def design(draft, **settings):
    return build_trial_design("S", draft.extraction, draft.schedule, SdtmSettings(**settings), load_standards())


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    long = "Willing to " + "come to every visit and " * 12 + "stay."
    return drafted(write_protocol(tmp_path_factory.mktemp("demo") / "protocol.pdf", inclusion=(*INCLUSION, long)))


def test_the_five_datasets_conform(demo, tmp_path):
    whole = design(demo, arms=[{"code": "PBO", "name": "Placebo"}])
    made = whole.datasets
    assert made["TV"]["VISITDY"].tolist() == [-14, 1, 29, 57, 85, 127, 183, 197]
    assert made["TA"].query("ARMCD == 'PBO'")["EPOCH"].tolist() == ["SCREENING", "TREATMENT", "FOLLOW-UP"]
    assert set(made["TA"]["ETCD"]) == set(made["TE"]["ETCD"])
    assert made["TI"]["IETEST"][2].startswith("HbA1c >= 7.0%")
    assert (made["TI"]["IETEST"][5].endswith(" ..."), len(made["TI"])) == (True, 13)
    summary = made["TS"].drop_duplicates("TSPARMCD").set_index("TSPARMCD")["TSVAL"]
    assert summary[["TPHASE", "AGEMIN", "NARMS", "RANDOM"]].tolist() == ["PHASE III TRIAL", "P18Y", "3", "Y"]
    write_trial_design(whole, load_standards(), tmp_path)
    findings = validate(tmp_path)
    assert findings[(findings["severity"] == "error") & findings["dataset"].isin(list(made))].empty


def test_a_cell_is_traced_to_its_page_and_a_dataset_with_no_rows_is_named(demo, tmp_path):
    write_trial_design(design(demo), load_standards(), tmp_path)
    [cell] = trace_design(tmp_path, "TI", "IETEST", {"IETESTCD": "EXCL04"}, None)
    assert (cell.place, cell.behind[0].value) == ("TI.IETEST, row 10", "Serum creatinine > 2.0 mg/dL at screening.")
    assert trace_design(tmp_path, "TV", "VISITDY", {"VISITNUM": "3"}, None)[0].behind[0].value == "29"
    no_arms = demo.extraction.model_copy(update={"design": demo.extraction.design.model_copy(update={"arms": []})})
    assert design(replace(demo, extraction=no_arms)).lacking == ["TA", "TE"]


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("V4", [("BASELINE", 2, "BASELINE"), ("WEEK 8", 4, "TREATMENT")]),
        ("Extra", [("DAY 1", 1, None), ("EXTRA", 2, None)]),
    ],
)
def test_the_builder_takes_the_protocols_visits_only_if_they_fit_the_exports(demo, tmp_path, second, expected):
    write_json(tmp_path / "results/protocol/design.json", describe_design(demo.extraction, demo.schedule).model_dump())
    vitals = f"SUBJECT,VISIT,VSDAT,PULSE\nQ7001,Day 1,28-Feb-2021,61\nQ7001,{second},25-Apr-2021,70"
    mapped = map_study(
        tmp_path, SMALL_STUDY | {"vs.csv": vitals, "dm.csv": SMALL_STUDY["dm.csv"].replace("Placebo", "PLACEBO")}
    )
    vs = mapped["VS"]
    assert list(zip(vs["VISIT"], vs["VISITNUM"], vs.get("EPOCH", [None] * 2), strict=True)) == expected
    assert mapped.rows("DM", "ARM")[0] == "Placebo"


def test_the_pilot_agrees_with_its_own_tv_and_ti(shared):
    made = design(drafted(shared / "data/protocols/cdisc_pilot_lzzt/protocol.pdf")).datasets
    assert made["TA"]["ARM"].nunique() == 3
    tv, ti = (pd.read_parquet(shared / f"data/pilot/sdtm/{name}.parquet") for name in ("tv", "ti"))
    visits = made["TV"].merge(tv, on="VISITNUM", suffixes=("", "_pilot"))
    # The pilot counts week 2 as day 14, although week 0 is day 1.
    assert (visits["VISITDY"] - visits["VISITDY_pilot"]).tolist() == [-7, -1, 0, *[1] * 9]
    criteria = made["TI"].merge(ti, on=["IETESTCD", "IECAT"])
    assert len(criteria) == len(made["TI"]) == len(ti) == 31
    assert min(map(token_set_ratio, criteria["IETEST_x"], criteria["IETEST_y"])) > 45
