from tests.llm.providers import Says
from tests.llm.test_sdtm import FILES, call, require_no_subject_data
from tests.pipeline import write_files
from trialflow.flows.sdtm import build_sdtm
from trialflow.llm.text import checked_text
from trialflow.sdtm.study import open_study
from trialflow.settings.models import ModelSettings
from trialflow.tasks.assist import assistant_of
from trialflow.tasks.pipeline_run import pipeline_run
from trialflow.tasks.unchanged import Unchanged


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


def test_a_pipeline_whose_call_failed_is_not_skipped(providers, study):
    opened = open_study(study)
    unchanged = Unchanged(opened, None)
    for reply, skipped in ((Says(status=400), False), ({"text": "All is well."}, True)):
        providers.script["summary"] = [reply]
        with pipeline_run("adam", opened.results) as run:
            checked_text(assistant_of(run, ModelSettings(mode="live")), "study", {})
            run.finish({}, [], {})
        unchanged.note("adam", run.id)
        assert bool(unchanged.holds("adam")) == skipped
