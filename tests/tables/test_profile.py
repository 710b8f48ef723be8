import pandas as pd
import pytest

from trialflow.tables.profile import MOST_VALUES, TableProfile, profile_table
from trialflow.tables.table import Table


def profile(values):
    return profile_table(Table("a.csv", None, pd.DataFrame({"A": values}))).columns[0]


@pytest.mark.parametrize(
    ("values", "kind", "spellings"),
    [
        (["63", "-1", "0", "2012"], "integer", {}),
        ([63.0, None], "integer", {}),
        (["63", "0.5", "1e3"], "decimal", {}),
        (["007", "2012"], "text", {}),
        ([None, None], "empty", {}),
        (["05-Feb-2012", "UN-FEB-2012", "2012"], "date", {"DD-MON-YYYY": 1, "UN-MON-YYYY": 1, "YYYY": 1}),
        (["05MAR2025", "UN UNK 2012", "Mar 2012"], "date", {"DDMONYYYY": 1, "UN UNK YYYY": 1, "MON YYYY": 1}),
        (["01/02/2012"], "date", {"NN/NN/YYYY": 1}),
        (["01/02/2012", "13/02/2012"], "date", {"DD/MM/YYYY": 2}),
        (["01/02/2012", "2/13/2012", "02/UN/2012"], "date", {"MM/DD/YYYY": 2, "MM/UN/YYYY": 1}),
        (["01/02/12", "13/02/12", "02/13/12"], "date", {"NN/NN/YY": 1, "DD/MM/YY": 1, "MM/DD/YY": 1}),
        (["01-02-2012", "13-FEB-2012"], "date", {"NN-NN-YYYY": 1, "DD-MON-YYYY": 1}),
        (["2012-02-05T08:30", "2012-02"], "datetime", {"YYYY-MM-DDThh:mm": 1, "YYYY-MM": 1}),
        (["05FEB2012:08:30:00"], "datetime", {"DDMONYYYY:hh:mm:ss": 1}),
        (["8:30 PM", "08:30:00"], "time", {"hh:mm AM/PM": 1, "hh:mm:ss": 1}),
        (["2012-02-30", "2012-02-29"], "text", {"YYYY-MM-DD": 1}),
        (["120/80", "101-1015"], "text", {}),
    ],
)
def test_types_and_spellings(values, kind, spellings):
    column = profile(values)
    assert (column.type, column.date_spellings) == (kind, spellings)


def test_counts():
    column = profile(["M", "F", "F", "F", None])
    assert (column.distinct, column.missing, column.categorical) == (2, 1, True)
    assert list(column.values.items()) == [("F", 3), ("M", 1)]
    identifiers = profile([f"S{number}" for number in range(100)])
    assert (len(identifiers.values), identifiers.categorical) == (MOST_VALUES, False)


def test_a_profile_goes_through_json(read_text):
    found = profile_table(read_text("A title\nID,AGE\n"))
    assert (found.rows, found.skipped[0].line, found.columns[0].type) == (0, 1, "empty")
    assert TableProfile.model_validate_json(found.model_dump_json()) == found
