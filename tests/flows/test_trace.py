import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from tests.pipeline import SMALL_STUDY, replace_in, write_files
from trialflow.errors import InputError
from trialflow.flows import build_sdtm
from trialflow.interfaces.cli.main import app
from trialflow.records.alerts import Alert, AlertStore
from trialflow.records.audit import AuditTrail
from trialflow.sdtm.study import open_study
from trialflow.study_data.demo import sign_off
from trialflow.tasks.trace import Traces

VITALS = (
    "Vital signs\n\nSUBJECT,VISIT,VSDAT,SYSBP,PULSE\nQ7001,Week 1,05-Mar-2021,120,61\nQ7002,Week 1,06-Mar-2021,999,72"
)


@pytest.fixture(scope="module")
def study(server, tmp_path_factory):
    folder = write_files(tmp_path_factory.mktemp("study"), SMALL_STUDY | {"vs.csv": VITALS})
    build_sdtm(folder, stage="review")
    sign_off(open_study(folder))
    build_sdtm(folder)
    return open_study(folder)


def leaves(links, kind="raw"):
    return [
        found
        for link in links
        for found in [(link.place, link.value)] * (link.kind == kind) + leaves(link.behind, kind)
    ]


def test_a_derived_cell_leads_to_raw_cells_in_two_files_and_to_its_approver(study):
    links = Traces(study).cells("AE", "AESTDY", {"USUBJID": "TINY-01-Q7001"})
    assert links[0].value == "-1"
    assert leaves(links) == [
        ("raw/ae.csv, row 2, column AESTDAT", "27-Feb-2021"),
        ("raw/ex.csv, row 2, column EXSTDAT", "28-Feb-2021"),
    ]
    assert "Approved by Demo Reviewer" in links[-1].how


def test_a_wide_row_and_a_qualifier_lead_to_their_own_columns(study):
    pulse = Traces(study).cells("VS", "VSORRES", {"USUBJID": "TINY-01-Q7002", "VSTESTCD": "PULSE"})
    assert leaves(pulse) == [("raw/vs.csv, row 5, column PULSE", "72")]
    assert set(leaves(Traces(study).cells("SUPPDM", "QVAL", {}))) == {("raw/dm.csv, row 3, column RACE", "Martian")}


def test_a_visit_date_that_was_taken_from_findings_leads_to_their_cell(study):
    links = Traces(study).cells("SV", "SVSTDTC", {"USUBJID": "TINY-01-Q7002"})
    assert leaves(links) == [("raw/vs.csv, row 5, column VSDAT", "06-Mar-2021")]


def test_an_alert_leads_through_its_anomaly_to_the_cell_and_a_deviation_to_its_page(study):
    (study.results / "monitoring").mkdir()
    subject, vs = "TINY-01-Q7002", pd.read_parquet(study.results / "sdtm/vs.parquet").query("VSORRES == '999'")
    anomaly = {"subject": subject, "domain": "VS", "sequence": vs["VSSEQ"], "check": "implausible", "sentence": "High."}
    deviation = {
        "subject": subject,
        "page": [12],
        "quote": "Day 8",
        "visit": None,
        "source": "protocol",
        "description": "Late",
    }
    pd.DataFrame(anomaly).to_parquet(study.results / "monitoring/anomalies.parquet")
    pd.DataFrame(deviation).to_parquet(study.results / "monitoring/deviations.parquet")
    AlertStore(study.results).sync(
        "monitoring", "run", [alert := Alert("monitoring", "TINY", "x", "HIGH", "", "01", subject)]
    )
    assert leaves(Traces(study).alert(alert.id[:6])) == [("raw/vs.csv, row 5, column SYSBP", "999")]
    assert leaves(Traces(study).subject(subject), "protocol") == [("Protocol, page 12", "Day 8")]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("AE", "AETREM", {}), "Did you mean AETERM"),
        (("XX", "A", {}), "no dataset XX"),
        (("AE", "AETERM", {}, 9), "no row 9"),
        (("AE", "AETERM", {"USUBJID": "TINY-01-Q7002"}, 1), "no record of AE fits"),
    ],
)
def test_a_mistake_is_named(study, arguments, cause):
    with pytest.raises(InputError, match=cause):
        Traces(study).cells(*arguments)


def test_the_command_is_audited_and_shows_no_value_from_a_file_that_has_changed(study):
    replace_in(study.folder / "raw/ae.csv", "Mild", "Severe")
    printed = CliRunner().invoke(app, ["trace", str(study.folder), "ae.aesev", "--row", "1", "--json"]).stdout
    raw = json.loads(printed)[0]["behind"][0]["behind"][0]
    assert (raw["place"], raw["value"]) == ("raw/ae.csv, row 2, column AESEV", None)
    assert AuditTrail(study.results).entries("data.read")[0].private()["variable"] == "ae.aesev"
