"""Text as categoricals gives the files that plain text gives."""

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from trialflow.tables.compact import compact_frame, expand_frame, read_compact
from trialflow.tables.parquet import write_parquet
from trialflow.tables.xpt import write_xpt

TEXTS = st.none() | st.sampled_from(["b", "B", "é", "10", "9", "NA", "nan"])


@given(rows=st.lists(st.tuples(TEXTS, st.floats(1, 9)), max_size=9))
def test_the_same_bytes_are_written_and_the_same_values_read(tmp_path_factory, rows):
    folder = tmp_path_factory.mktemp("compact")
    frame = pd.DataFrame(rows, columns=["T", "N"]).astype({"T": "str", "N": float})
    for name, each in (("plain", frame), ("compact", compact_frame(frame))):
        write_parquet(each, folder / f"{name}.parquet")
        write_xpt(each, folder / f"{name}.xpt", name="A")
    for suffix in ("parquet", "xpt"):
        assert (folder / f"plain.{suffix}").read_bytes() == (folder / f"compact.{suffix}").read_bytes()
    read = read_compact(folder / "plain.parquet")
    pd.testing.assert_frame_equal(expand_frame(read), frame)
    assert list(read["T"].cat.categories) == sorted(frame["T"].dropna().unique())


def test_no_row_is_lost_between_row_groups_that_hold_different_values(tmp_path):
    frame = pd.DataFrame({"T": pd.Series(["z"] * 250_000 + ["a", None], dtype="str")})
    write_parquet(compact_frame(frame), tmp_path / "a.parquet")
    pd.testing.assert_frame_equal(expand_frame(read_compact(tmp_path / "a.parquet")), frame)
