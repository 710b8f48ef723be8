"""Whole studies, cell by cell against SDTM that was computed without the builder."""

import pandas as pd
import pytest

from tests.layouts import LAYOUTS
from tests.pipeline import map_study
from trialflow.study_data.demo import write_demo
from trialflow.study_data.diabetes import true_sdtm


def as_text(cell):
    if pd.isna(cell):
        return ""
    try:
        return f"{float(cell):.10g}"  # A spreadsheet stores 11.0 as 11.
    except ValueError:
        return cell.upper()


def records(frame, variables):
    """In a fixed order. What comes before the site in USUBJID is the sponsor's choice."""
    cells = frame[variables].astype(object).map(as_text)
    cells["USUBJID"] = cells["USUBJID"].str.split("-").str[-2:].str.join("-")
    return cells.sort_values(variables, ignore_index=True)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout(tmp_path, name):
    expected = LAYOUTS[name](tmp_path)
    mapped = map_study(tmp_path)
    for domain, wanted in expected.items():
        # The hyphen of FOLLOW-UP is not in REDCap's export, so that visit's name is not expected.
        produced = mapped[domain].replace({"VISIT": {"FOLLOWUP": None}})
        variables = [variable for variable in wanted if "STRES" not in variable]
        pd.testing.assert_frame_equal(records(produced, variables), records(wanted, variables), obj=domain)
        # Standard results are expected only where no conversion is needed.
        if standard := [variable for variable in wanted if "STRES" in variable]:
            converted = records(wanted.dropna(subset=standard), variables + standard)
            both = converted.merge(records(produced, variables + standard).drop_duplicates())
            assert len(both) == len(converted)


def test_the_demo(tmp_path):
    write_demo(tmp_path, subjects=60, sites=6)
    mapped = map_study(tmp_path)
    for domain, wanted in true_sdtm(subjects=60, sites=6).items():
        rounded, produced = f"{domain}STRESN", mapped[domain]
        variables = [variable for variable in wanted if variable != rounded]
        pd.testing.assert_frame_equal(records(produced, variables), records(wanted, variables), obj=domain)
        if rounded in wanted:
            keys = ["USUBJID", f"{domain}TESTCD", f"{domain}DTC", f"{domain}ORRES"]
            ours, true = (frame.sort_values(keys)[rounded].astype(float).tolist() for frame in (produced, wanted))
            assert ours == pytest.approx(true, abs=0.0051 if domain == "VS" else 0.000051, nan_ok=True)
