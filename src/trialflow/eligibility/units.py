"""Units as protocols and databases spell them, and the conversions between them."""

import re
from typing import NamedTuple

_MASS = {"g": 1.0, "mg": 1e-3, "ug": 1e-6, "ng": 1e-9, "pg": 1e-12}
_MOLES = {"mol": 1.0, "mmol": 1e-3, "umol": 1e-6, "nmol": 1e-9, "pmol": 1e-12}
_ACTIVITY = {"u": 1.0, "mu": 1e-3, "uu": 1e-6, "ku": 1e3}
_VOLUME = {"l": 1.0, "dl": 0.1, "ml": 1e-3, "ul": 1e-6}
_AMOUNTS = {"mass/volume": _MASS, "moles/volume": _MOLES, "activity/volume": _ACTIVITY}
_SIZES: dict[str, tuple[str, float]] = {
    f"{amount}/{volume}": (dimension, size / litres)
    for dimension, amounts in _AMOUNTS.items()
    for amount, size in amounts.items()
    for volume, litres in _VOLUME.items()
} | {
    "kg": ("mass", 1.0),
    "g": ("mass", 1e-3),
    "lb": ("mass", 0.45359237),
    "m": ("length", 1.0),
    "cm": ("length", 0.01),
    "mm": ("length", 1e-3),
    "in": ("length", 0.0254),
    "s": ("time", 1.0),
    "ms": ("time", 1e-3),
    "mmhg": ("pressure", 1.0),
    "kpa": ("pressure", 7.50062),
}
# Grams per mole. The first word found in the term decides.
_MOLAR_MASS = {
    "creatinine": 113.12,
    "glucose": 180.16,
    "bilirubin": 584.66,
    "cholesterol": 386.65,
    "triglyceride": 885.7,
    "calcium": 40.08,
    "urea nitrogen": 28.014,
    "uric acid": 168.11,
    "urate": 168.11,
}
_SPELLINGS = [
    (r"[\s\[\]()^*]|\{cells\}|cells?|_av|_i\b", ""),
    (r"[µμ]|mc(?=g|l|mol)|micro", "u"),
    (r"per(?!cent)", "/"),
    (r"percent", "%"),
    (r"^[x×](?=10)", ""),
    (r"[{}_.]", ""),
    (r"mm3|cumm", "ul"),
    (r"iu", "u"),
    (r"^(k|thousand)/", "103/"),
    (r"^(bpm|(beats|breaths)/min(ute)?)$", "/min"),
    (r"^(lbs|pounds?)$", "lb"),
    (r"^(kgs|kilograms?)$", "kg"),
    (r"^(msecs?|milliseconds?)$", "ms"),
    (r"^(secs?|seconds?)$", "s"),
    (r"^(points?|score|ratio)$", ""),
]
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")


class Conversion(NamedTuple):
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, value: float) -> float:
        # Rounded, so that 2 mg/dL is exactly 20 mg/L and an inclusive bound stays inclusive.
        return float(f"{value * self.factor + self.offset:.10g}")


def normal_unit(unit: str) -> str:
    unit = unit.lower().translate(_RAISED)
    for pattern, replacement in _SPELLINGS:
        unit = re.sub(pattern, replacement, unit)
    return unit


def conversion(source: str, target: str, term: str = "") -> Conversion | None:
    """How a value of `term` in one unit is written in another. None if that is not known."""
    source, target, term = normal_unit(source), normal_unit(target), term.lower()
    if source == target:
        return Conversion()
    if "a1c" in term and {source, target} == {"%", "mmol/mol"}:
        return Conversion(10.929, -2.15 * 10.929) if source == "%" else Conversion(1 / 10.929, 2.15)
    if re.search("sodium|potassium|chloride|bicarbonate", term) and {source, target} == {"meq/l", "mmol/l"}:
        return Conversion()
    if "filtration" in term and {source, target} == {"ml/min", "ml/min/173m2"}:
        return Conversion()  # Protocols often leave out the body surface that an eGFR is always for.
    given, wanted = _size(source, term), _size(target, term)
    return Conversion(given[1] / wanted[1]) if given and wanted and given[0] == wanted[0] else None


def _size(unit: str, term: str) -> tuple[str, float] | None:
    if count := re.fullmatch(r"(?:10e?(\d{1,2}))?/(l|dl|ml|ul)", unit):
        return "count/volume", 10 ** int(count[1] or 0) / _VOLUME[count[2]]
    size = _SIZES.get(unit)
    grams = next((mass for name, mass in _MOLAR_MASS.items() if name in term), None)
    return ("mass/volume", size[1] * grams) if size and grams and size[0] == "moles/volume" else size
