import datetime
import json

import pyarrow.parquet as pq
import pyreadstat

from tests.adam.studies import DOSED, derive
from trialflow.adam.outputs import write_adam
from trialflow.adam.summary import count_subjects
from trialflow.report.adam import write_report


def test_dates_and_labels_read_back_from_both_formats(tmp_path):
    write_adam(derive(tmp_path, DOSED), tmp_path / "adam", {}, draft=True)
    table = pq.read_table(tmp_path / "adam/adsl.parquet")
    assert table["TRTSDT"].to_pylist() == [datetime.date(2021, 3, 10), None]
    assert table.field("SAFFL").metadata[b"label"] == b"Safety Population Flag"
    assert (str(table["DTHDT"].type), table.schema.metadata[b"status"]) == ("date32[day]", b"draft")
    frame, about = pyreadstat.read_xport(tmp_path / "adam/adsl.xpt", disable_datetime_conversion=True)
    assert (frame["TRTSDT"][0], frame["TRTSDTM"][0]) == (22349, 22349 * 86400 + 9 * 3600)
    assert [about.original_variable_types[name] for name in ("TRTSDT", "TRTSDTM")] == ["DATE9.", "DATETIME20."]
    assert about.file_label == "DRAFT Subject-Level Analysis Dataset"


def test_what_xpt_cannot_hold_costs_only_that_file(tmp_path):
    adam = derive(tmp_path, DOSED | {"ae": f"USUBJID,AETERM\nA,{'x' * 201}"})
    files, notes = write_adam(adam, tmp_path / "adam", {}, draft=False)
    assert [file.name for file in files if file.stem == "adae"] == ["adae.parquet"]
    assert "AETERM, row 1: the value is over 200 bytes" in notes[-1].text


def test_every_variable_is_documented_with_the_settings_and_users_text_stays_text(tmp_path):
    tables = DOSED | {"dm": "USUBJID,ARM\nA,<script>", "ae": "USUBJID,AESTDTC\nA,2021-04-01"}
    adam = derive(tmp_path, tables, emergence_days=7, placebo=["<b>|"])
    write_adam(adam, tmp_path / "adam", {"ADaMIG": "1.3"}, draft=False)
    for dataset in json.loads((tmp_path / "adam/derivations.json").read_text())["datasets"]:
        stored = pq.read_schema(tmp_path / "adam" / f"{dataset['name'].lower()}.parquet")
        assert [each["variable"] for each in dataset["variables"] if each["label"] and each["rule"]] == stored.names
    counts = count_subjects(adam)
    assert counts["Safety, by actual treatment"]["With a treatment-emergent event"] == {"No arm": 1}
    report, document = write_report(tmp_path, "S", "1", tmp_path, counts), tmp_path / "adam/derivations.md"
    assert "more than 7 days after TRTEDT" in report.read_text()
    assert "<script>" not in report.read_text()
    assert r"\<b\>\|" in document.read_text()
