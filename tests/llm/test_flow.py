from tests.llm.providers import Says
from tests.llm.test_sdtm import FILES, call, require_no_subject_data
from tests.pipeline import write_files
from trialflow.flows.sdtm import build_sdtm


def test_a_failed_call_is_reported_and_made_again_by_the_next_run(server, providers, tmp_path):
    study = write_files(tmp_path / "study", FILES | {"study.yaml": "models: {mode: live, retries: 0}"})
    providers.script["sdtm_mappings"] = [Says(status=529)]
    failed = build_sdtm(study, draft=True, stage="spec")
    assert len(providers.seen) == 2  # Each model of the chain, once.
    assert "the rules' result stands" in failed.report.read_text(encoding="utf-8")

    proposal = call("AESER", "terminology", source="raw.ZQX", values={"k": "Y", "w": "N"})
    providers.script["sdtm_mappings"] = lambda seen: {"proposals": [proposal] * (seen.data["dataset"]["name"] == "AE")}
    providers.script["sdtm_review"] = [{"concerns": [{"variable": "AESER", "message": "<b>Is k serious?</b>"}]}]
    assisted = build_sdtm(study, draft=True, stage="review")
    report = assisted.report.read_text(encoding="utf-8")
    assert assisted.spec_hash != failed.spec_hash and "the rules' result stands" not in report
    assert "Proposed by the model claude-sonnet-5-5" in report and "&lt;b&gt;Is k serious?" in report
    require_no_subject_data(providers)
