"""Six small studies, each exported the way another EDC system or sponsor would.

Each callable writes a study folder and returns the expected SDTM by domain. That holds only what the raw
files determine, with these conventions:

- RFSTDTC is the first dose. AGE is as collected, or else at the first dose, or else at consent.
- Standard results are given only where the collected unit is already the standard one.
- DS has one row for each row of a disposition form, and no milestones taken from other forms.
"""

from collections.abc import Callable
from pathlib import Path

from pandas import DataFrame

from tests.layouts import cdash, legacy_sas, openclinica, rave, redcap, workbook

LAYOUTS: dict[str, Callable[[Path], dict[str, DataFrame]]] = {
    "cdash": cdash.write,
    "rave": rave.write,
    "redcap": redcap.write,
    "workbook": workbook.write,
    "openclinica": openclinica.write,
    "legacy_sas": legacy_sas.write,
}
