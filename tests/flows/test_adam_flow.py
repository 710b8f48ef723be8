import pandas as pd
import pytest

from tests.adam.studies import DOSED, write
from trialflow.errors import InputError
from trialflow.flows import build_adam, build_sdtm
from trialflow.records.runs import changed_outputs, load_manifest

AE = "USUBJID,AESTDTC\nA,2021-04-30"


def test_a_run_is_reused_until_a_setting_changes_and_a_failure_damages_nothing(server, tmp_path):
    write(tmp_path / "sdtm", DOSED | {"ae": AE})
    first = build_adam(tmp_path)
    assert (first.datasets, first.executed, first.draft) == ({"ADSL": 2, "ADAE": 1}, ["derive ADaM"], False)
    assert build_adam(tmp_path).reused == ["derive ADaM"]
    assert list(pd.read_parquet(first.results / "adam/adae.parquet")["TRTEMFL"]) == ["Y"]

    (tmp_path / "study.yaml").write_text("adam: {emergence_days: 7}")
    build_adam(tmp_path)
    assert pd.read_parquet(first.results / "adam/adae.parquet")["TRTEMFL"].isna().all()
    assert "adam.html" in (first.results / "report/index.html").read_text()

    write(tmp_path / "sdtm", {"dm": "USUBJID,AGE\nSECRET,60\nSECRET,61"})
    with pytest.raises(InputError) as raised:
        build_adam(tmp_path)
    manifest = load_manifest(first.results, "adam")
    assert "SECRET" not in str(raised.value)
    assert (manifest.settings["emergence_days"], changed_outputs(first.results, manifest)) == (7, [])


def test_draft_sdtm_gives_draft_adam(server, study):
    sdtm = build_sdtm(study, draft=True)
    result = build_adam(study)
    assert (result.draft, result.datasets["ADSL"]) == (True, sdtm.datasets["DM"])
    assert (result.results / "adam/DRAFT.txt").exists()
    assert "DRAFT ADaM" in result.report.read_text()
