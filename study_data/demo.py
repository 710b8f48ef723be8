"""The demo: the fictitious study with its settings, its decisions and a recorded sign-off."""

from pathlib import Path

from trialflow.files import write_text
from trialflow.sdtm.signoff import Verdict, approval, record_verdict
from trialflow.sdtm.spec_files import load_offer
from trialflow.sdtm.study import Study
from trialflow.study_data.diabetes import ARMS, STUDYID, VISITS, write_operational_tables, write_study
from trialflow.study_data.omop import AS_OF, write_omop
from trialflow.study_data.portfolio import write_demo_portfolio
from trialflow.study_data.protocol import write_protocol

REVIEWER = "Demo Reviewer (fictitious)"
_MARK = "# A fictitious study, written by trialflow demo. Its drug, sites and subjects do not exist."
_HEADINGS = """\
submission:
  sponsor: Fictitious Pharma
  collected_by: {LB: Vendor}
monitoring:
  primary_endpoint: {measure: LB.HBA1C, visit: WEEK 26}
  mixed_model: {measure: VS.SYSBP, response: mean, covariates: [age, sex]}
  qtls:
    study_discontinuation: {limit: 0.1}
  rates:
    serious_events:
      label: Subjects with a serious adverse event
      numerator: {table: adverse_events, where: {serious: Y}, distinct: subject}
      denominator: {table: subjects}
      prior: [2, 18]
      threshold: 0.1
"""
_WHOLE = f"""\
eligibility:
  omop: omop
  as_of: {AS_OF}
  population: 1000000
quality:
  portfolio: portfolio
"""
_DECISIONS = """\
# The demo reviewer's answers. results/spec/decisions.yaml lists every decision with its options.
rfstdtc: first_dose
partial_dates: keep
race_other: other_supp
race_multiple: multiple_supp
"""


def write_demo(folder: Path, subjects: int = 300, sites: int = 6, seed: int = 2024) -> None:
    visits = [f"    - {{name: {name}, number: {number}, day: {day}}}" for name, number, day in VISITS]
    arms = [f"    - {{code: {code}, name: {name}}}" for code, name in ARMS]
    heading = [_MARK, "format: 1", f"study_id: {STUDYID}", "title: A fictitious phase III study in type 2 diabetes"]
    write_text(folder / "study.yaml", "\n".join([*heading, "sdtm:", "  visits:", *visits, "  arms:", *arms, _HEADINGS]))
    write_text(folder / "decisions.yaml", _DECISIONS)
    write_study(folder, subjects, sites, seed)
    write_operational_tables(folder, subjects, sites, seed)


def write_whole_demo(folder: Path, subjects: int = 300, sites: int = 6, seed: int = 2024) -> None:
    """The study with its protocol, and a small portfolio of operational reports in which it is one of five."""
    write_demo(folder, subjects, sites, seed)
    write_protocol(folder / "protocol.pdf", subjects)
    write_omop(folder / "omop", seed=seed)
    write_demo_portfolio(folder / "portfolio", None, subjects, sites, seed)
    settings = folder / "study.yaml"
    write_text(settings, settings.read_text(encoding="utf-8") + _WHOLE)


def is_demo(folder: Path) -> bool:
    settings = folder / "study.yaml"
    return settings.is_file() and settings.read_bytes().startswith(_MARK.encode())


def sign_off(study: Study) -> str:
    """Approve the drafted spec as the demo reviewer, and say so."""
    spec, _ = load_offer(study.results)
    if not approval(study.results, spec):
        reason = "Demonstration only: no person has reviewed this spec."
        record_verdict(study, Verdict("approve", REVIEWER, reason, spec.hash, "trialflow demo"))
    return f"Spec {spec.hash[:12]} is signed off by {REVIEWER}."
