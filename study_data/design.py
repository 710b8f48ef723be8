"""The protocol of the fictitious study: its arms, visits and measurements."""

from typing import NamedTuple

STUDYID = "FICT-DM-301"
DRUG = "Fictagliptin"
COUNTRIES = ("USA", "DEU", "GBR", "USA", "CAN", "ESP")


class Visit(NamedTuple):
    name: str
    number: int
    day: int


class Arm(NamedTuple):
    code: str
    name: str


class Scale(NamedTuple):
    """How a site reports a measurement. The standard value is (result - offset) * factor."""

    unit: str
    decimals: int
    low: float | None = None
    high: float | None = None
    factor: float = 1.0
    offset: float = 0.0
    detection_limit: float | None = None


class Measurement(NamedTuple):
    """A test with its standard scale and, where it differs, the scale of sites in the USA."""

    name: str
    standard: Scale
    us: Scale | None = None


VISITS = (
    Visit("SCREENING", 1, -14),
    Visit("BASELINE", 2, 1),
    Visit("WEEK 4", 3, 29),
    Visit("WEEK 8", 4, 57),
    Visit("WEEK 12", 5, 85),
    Visit("WEEK 18", 6, 127),
    Visit("WEEK 26", 7, 183),
    Visit("FOLLOW-UP", 8, 197),
)
DISPENSING_VISITS = ("BASELINE", "WEEK 4", "WEEK 12")

ARMS = (Arm("PBO", "Placebo"), Arm("FIC50", f"{DRUG} 50 mg"), Arm("FIC100", f"{DRUG} 100 mg"))
DOSE_MG = {"PBO": 0, "FIC50": 50, "FIC100": 100}

LAB_TESTS = {
    "HBA1C": Measurement("Hemoglobin A1C", Scale("%", 1, 4.0, 6.0)),
    "GLUC": Measurement("Glucose", Scale("mmol/L", 1, 3.9, 5.6), Scale("mg/dL", 0, 70, 100, 0.05551)),
    "CHOL": Measurement("Cholesterol", Scale("mmol/L", 2, 3.0, 5.2), Scale("mg/dL", 0, 115, 200, 0.02586)),
    "CREAT": Measurement("Creatinine", Scale("umol/L", 0, 53, 115), Scale("mg/dL", 2, 0.6, 1.3, 88.4)),
    "ALT": Measurement("Alanine Aminotransferase", Scale("U/L", 0, 7, 45)),
    "AST": Measurement("Aspartate Aminotransferase", Scale("U/L", 0, 10, 40)),
    "BILI": Measurement(
        "Bilirubin",
        Scale("umol/L", 1, 5.0, 21.0, detection_limit=3.4),
        Scale("mg/dL", 1, 0.3, 1.2, 17.1, detection_limit=0.2),
    ),
    "HGB": Measurement("Hemoglobin", Scale("g/L", 0, 120, 170), Scale("g/dL", 1, 12.0, 17.0, 10)),
}
VITAL_SIGNS = {
    "SYSBP": Measurement("Systolic Blood Pressure", Scale("mmHg", 0)),
    "DIABP": Measurement("Diastolic Blood Pressure", Scale("mmHg", 0)),
    "PULSE": Measurement("Pulse Rate", Scale("beats/min", 0)),
    "TEMP": Measurement("Temperature", Scale("C", 1), Scale("F", 1, factor=5 / 9, offset=32)),
    "WEIGHT": Measurement("Weight", Scale("kg", 1), Scale("LB", 1, factor=0.45359237)),
    "HEIGHT": Measurement("Height", Scale("cm", 0), Scale("in", 1, factor=2.54)),
}
