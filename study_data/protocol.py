"""The protocol of the fictitious study. Its enrolled subjects meet its criteria, but for planted deviations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from reportlab.platypus import PageBreak

from trialflow.study_data import protocol_pdf as pdf
from trialflow.study_data.design import ARMS, DISPENSING_VISITS, DRUG, LAB_TESTS, STUDYID, VISITS

TITLE = (
    f"A Phase 3, Randomized, Double-Blind, Placebo-Controlled, Parallel-Group Study of {DRUG} in Adults with"
    " Type 2 Diabetes Mellitus"
)
SPONSOR = "Fictitious Pharma Ltd"
INCLUSION = (
    "Men or women aged 18 to 80 years at the time of consent.",
    "Diagnosis of type 2 diabetes mellitus.",
    "HbA1c ≥ 7.0% and ≤ 10.5% at screening.",
    "Body mass index ≥ 18 kg/m² and ≤ 50 kg/m² at screening.",
    "Able and willing to give written informed consent.",
)
EXCLUSION = (
    "History of type 1 diabetes mellitus or diabetic ketoacidosis.",
    "Myocardial infarction or stroke within 6 months before screening.",
    "Alanine aminotransferase or aspartate aminotransferase > 3 times the upper limit of normal at screening.",
    "Serum creatinine > 2.0 mg/dL at screening.",
    "Treatment with insulin within 90 days before screening.",
    "Pregnancy or breastfeeding.",
    "Any condition that, in the opinion of the investigator, makes taking part unsafe.",
)
OBJECTIVES = (
    (
        "Primary",
        f"To show that {DRUG} lowers HbA1c more than placebo",
        "Change from baseline in HbA1c at Week 26",
    ),
    (
        "Secondary",
        f"To compare the effect of {DRUG} and placebo on body weight",
        "Change from baseline in body weight at Week 26",
    ),
    ("", f"To assess the safety and tolerability of {DRUG}", "Incidence of treatment-emergent adverse events"),
    (
        "Exploratory",
        "To explore the effect of treatment on blood pressure",
        "Change from baseline in systolic blood pressure at Week 26",
    ),
)
WINDOW_DAYS = {visit.name: 3 for visit in VISITS} | {"SCREENING": 4, "BASELINE": 0, "FOLLOW-UP": 7}

_ALL = tuple(visit.name for visit in VISITS)
ACTIVITIES = {
    "Informed consent": _ALL[:1],
    "Demographics": _ALL[:1],
    "Medical history": _ALL[:1],
    "Eligibility criteria": _ALL[:2],
    "Randomization": _ALL[1:2],
    "Height": _ALL[:1],
    "Weight": _ALL,
    "Vital signs^a": _ALL,
    "HbA1c": _ALL[:-1],
    "Chemistry^b": _ALL[:-1],
    "Hemoglobin": _ALL[:-1],
    "Dispense study drug": DISPENSING_VISITS,
    "Adverse events^c": _ALL[1:],
    "Concomitant medications": _ALL,
}
_FOOTNOTES = {
    "a": "Blood pressure, pulse rate and temperature, after 5 minutes seated.",
    "b": "Samples are taken after fasting for at least 8 hours.",
    "c": "If an adverse event is ongoing at the last visit, it is followed until it resolves.",
}
_CHEMISTRY = ", ".join(test.name.lower() for code, test in LAB_TESTS.items() if code not in ("HBA1C", "HGB"))
_CONDUCT = {
    "5 Study Intervention": f"{DRUG} 50 mg, {DRUG} 100 mg or matching placebo is taken orally once daily, as one"
    " tablet, for 26 weeks.",
    "6 Concomitant Medication": "Metformin is permitted at a stable dose. Other glucose-lowering drugs are prohibited"
    " during the treatment period. Rescue therapy may be started if fasting glucose stays above 15 mmol/L.",
    "7 Laboratory Assessments": f"Chemistry includes {_CHEMISTRY}. For chemistry, a 5 mL serum sample is collected in"
    " a serum-separator tube. All samples are analysed by a central laboratory. Participants fast for at least 8 hours"
    " before each sample.",
    "8 Adverse Events": "An adverse event is any untoward change in the health of a participant, whatever its cause."
    " A serious adverse event is an adverse event that results in death, is life-threatening or requires"
    " hospitalization. The investigator reports each serious adverse event to the sponsor within 24 hours. Adverse"
    " events are recorded from the first dose until the follow-up visit. They are graded as mild, moderate or severe,"
    " and coded with MedDRA.",
    "9 Quality Management": "Sites are overseen by risk-based central monitoring and by monitoring visits. Source data"
    " verification covers consent and the primary endpoint. The quality tolerance limit for early discontinuation is"
    " 10%. Important protocol deviations are listed in the study report. Sites allow audits and inspections. Study"
    " records are retained for 25 years.",
}


def write_protocol(
    path: Path,
    subjects: int = 300,
    version: str = "1.0",
    inclusion: Sequence[str] = INCLUSION,
    exclusion: Sequence[str] = EXCLUSION,
) -> Path:
    """`subjects` is the number screened, of whom nine in ten are randomized."""
    cover = {
        "Protocol Number": STUDYID,
        "Investigational Product": DRUG,
        "Indication": "Type 2 diabetes mellitus",
        "Study Phase": "3",
        "Sponsor": SPONSOR,
        "Version": version,
        "Date": "14 September 2020",
    }
    story: list[Any] = [pdf.title(TITLE), *(pdf.paragraph(f"{label}: {text}") for label, text in cover.items())]
    story += [pdf.paragraph("This protocol is fictitious. Its drug, sponsor and sites do not exist."), PageBreak()]
    story += [pdf.heading("1 Rationale"), pdf.paragraph("Many adults need a second drug to control their glucose.")]
    story += [pdf.heading("2 Objectives and Endpoints"), pdf.table(_objective_rows(), [240, 240])]
    story += [pdf.heading("3 Study Design"), pdf.paragraph(_design(subjects))]
    story += [pdf.item("•", f"Arm {number}: {arm.name}") for number, arm in enumerate(ARMS, 1)]
    story += [pdf.heading("4 Study Population")]
    for name, criteria in (("4.1 Inclusion Criteria", inclusion), ("4.2 Exclusion Criteria", exclusion)):
        story += [pdf.heading(name), *(pdf.item(f"{number}.", text) for number, text in enumerate(criteria, 1))]
    for name, text in _CONDUCT.items():
        story += [pdf.heading(name), pdf.paragraph(text)]
    story += [PageBreak(), pdf.heading("10 Schedule of Activities")]
    story += [pdf.table(_schedule_rows(), [112, *[47] * len(VISITS)], [(2, len(VISITS) - 1)])]
    story += [pdf.footnote(marker, text) for marker, text in _FOOTNOTES.items()]
    return pdf.typeset(path, story, f"Protocol {STUDYID}, version {version}")


def _design(subjects: int) -> str:
    return (
        "This is a randomized, double-blind, parallel-group study. It has a 2-week screening period, a 26-week"
        " treatment period and a 2-week follow-up period. The first dose is taken on Day 1. Approximately"
        f" {round(0.9 * subjects)} participants will be randomized in a 1:1:1 ratio to these arms:"
    )


def _objective_rows() -> list[list[str]]:
    rows = [["Objectives", "Endpoints"]]
    for level, objective, endpoint in OBJECTIVES:
        rows += [[level, ""], [objective, endpoint]] if level else [[objective, endpoint]]
    return rows


def _schedule_rows() -> list[list[str]]:
    return [
        ["Period", "Screening", "Treatment", *[""] * (len(VISITS) - 3), "Follow-up"],
        ["Visit", *(visit.name.capitalize() for visit in VISITS)],
        ["Visit number", *(str(visit.number) for visit in VISITS)],
        ["Study day", *(str(visit.day) for visit in VISITS)],
        ["Window (days)", *(f"±{WINDOW_DAYS[name]}" if WINDOW_DAYS[name] else "" for name in _ALL)],
        *([name, *("X" if visit in visits else "" for visit in _ALL)] for name, visits in ACTIVITIES.items()),
    ]
