import threading

import pandas as pd
import pytest

from trialflow.tasks.memory import LARGE_ROWS, room_for


@pytest.mark.parametrize(("rows", "together"), [(LARGE_ROWS - 1, True), (LARGE_ROWS, False)])
def test_only_large_steps_wait_for_each_other(tmp_path, rows, together):
    pd.DataFrame({"A": 0}, range(rows)).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "damaged.parquet").write_text("no table")
    reads, started = [tmp_path / name for name in ("a.parquet", "damaged.parquet", "absent.csv")], threading.Event()

    def second():
        with room_for(reads):
            started.set()

    with room_for(reads):
        threading.Thread(target=second).start()
        assert started.wait(30 if together else 0.2) == together
    assert started.wait(30)
