import json

import pytest

from tests.pipeline import SMALL_STUDY, map_study
from trialflow.sdtm.assist import propose_mappings, second_opinion
from trialflow.sdtm.assist_programs import double_program
from trialflow.sdtm.drafting import current_spec
from trialflow.sdtm.programs import PRODUCTION, QC
from trialflow.sdtm.review import review_spec

FILES = SMALL_STUDY | {
    "study.yaml": "models: {mode: live}",
    "ae.csv": """
        SUBJECT,AETERM,AEDECOD,AESTDAT,ZQX
        Q7001,Zorbitis itch,Zorbitis,27-Feb-2021,k
        Q7002,Headache,Headache,03-Mar-2021,w
        """,
}


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    return map_study(tmp_path_factory.mktemp("study"), FILES)


def call(variable, verb, **params):
    return {"variable": variable, "source": "ae", "verb": verb, "params": json.dumps(params), "reason": "The CRF."}


def require_no_subject_data(providers):
    sent = json.dumps([each.body for each in providers.seen]).lower()
    values = ["q7001", "q7002", "q7003", "zorbitis", "headache", "martian", "1960-02", "feb-2021", "2021-0", "canada"]
    assert providers.seen and [value for value in values if value in sent] == []


def test_only_valid_calls_reach_the_gate_and_they_are_marked(mapped, providers, assistant):
    calls = [
        call("AESER", "terminology", source="raw.ZQX", values={"k": "Y", "w": "N"}),
        call("AESEV", "constant", value="DREADFUL"),  # an invented code
        call("AEREL", "divine", source="raw.ZQX"),
        call("AEACN", "copy", source="raw.NOWHERE"),
        call("AETERM", "copy", source="raw.ZQX"),  # not open
        call("AEOUT", "copy") | {"params": "{"},
    ]
    providers.script["sdtm_mappings"] = lambda seen: {"proposals": calls * (seen.data["dataset"]["name"] == "AE")}
    providers.script["sdtm_review"] = [{"concerns": [{"variable": "AESER", "message": "Is k serious?"}]}]
    asking = assistant(roles={"reviewer": ["gemini-3.8-flash"]})
    propose_mappings(asking, mapped.spec, mapped.study, mapped.tables)
    spec = current_spec(mapped.study, mapped.tables)
    marked = [m.variable for each in spec.datasets for m in each.mappings if "model claude-sonnet" in m.reason]
    assert marked == ["AESER"] and "ZQX" not in [each.column for each in spec.unused]
    assert sum("rejected" in note for note in asking.record.notes["Mappings for AE"]) == 5
    assert any("Proposed by" in each.message for each in review_spec(spec, mapped.study, mapped.tables))
    assert [each.entry for each in second_opinion(asking, spec, mapped.study, mapped.tables)] == ["AE.AESER"]
    require_no_subject_data(providers)

    providers.script.clear()
    propose_mappings(assistant(asking.results / "other"), mapped.spec, mapped.study, mapped.tables)
    assert current_spec(mapped.study, mapped.tables) == mapped.spec


def test_one_program_is_repaired_and_the_other_never_is(mapped, providers, assistant):
    right = PRODUCTION.path(mapped.study.results).read_text(encoding="utf-8")
    keyless = "import os\nassert not [name for name in os.environ if 'KEY' in name]\n"
    wrong = f"{right}\nf = 'qc/production/dm.parquet'\nd = pd.read_parquet(f)\nd.assign(SEX=d.USUBJID).to_parquet(f)"
    providers.script["sdtm_production"] = [{"code": wrong}, {"code": keyless + right}]
    providers.script["sdtm_qc"] = [{"code": "SELECT CAST(SUBJECT AS INT) FROM 'staged/dm.parquet'"}]
    asking = assistant(programs={"run": True})
    assert double_program(asking, mapped.spec, mapped.study) == {PRODUCTION.name: True, QC.name: False}
    production, qc = providers.asked("sdtm_production"), providers.asked("sdtm_qc")
    assert (len(production), len(qc)) == (2, 6) and production[0].model != qc[0].model
    assert production[1].data["faults"] == ["DM: SEX (3 record(s))"]
    assert qc[1].data["faults"] == ["It failed with ConversionException."]
    assert "read_source" not in json.dumps([each.data for each in qc])
    for each in production:
        each.body.pop("messages")  # This test's own program, which holds the look-up tables, comes back for repair.
    require_no_subject_data(providers)


def test_code_runs_only_on_opt_in_and_within_its_time(mapped, providers, assistant, tmp_path):
    ran = tmp_path / "ran"
    providers.script["sdtm_production"] = [{"code": f"import time; open({str(ran)!r}, 'w'); time.sleep(60)"}]
    double_program(assistant(), mapped.spec, mapped.study)
    require_no_subject_data(providers)
    assert not ran.exists()
    asking = assistant(programs={"run": True, "seconds": 1, "repairs": 0})
    double_program(asking, mapped.spec, mapped.study)
    assert "did not finish" in asking.record.notes["The production program"][1]
