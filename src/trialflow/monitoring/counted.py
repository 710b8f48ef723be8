"""The rows that a flagged KRI or QTL has counted, so that a trace can lead from the flag to them."""

import numpy as np
import pandas as pd

from trialflow.monitoring.indicators import count_rows, declared, tally
from trialflow.monitoring.kris import units_of
from trialflow.monitoring.origins import ORIGIN, RECORD
from trialflow.monitoring.trial import Trial
from trialflow.settings.monitoring_indicators import Ratio

_COLUMNS = dict.fromkeys(["kind", "indicator", "site", "subject", "origin"], "str") | {"record": "float64"}


def list_counted(trial: Trial, kris: pd.DataFrame, qtls: pd.DataFrame) -> pd.DataFrame:
    parts = [pd.DataFrame(columns=list(_COLUMNS))]
    for name, kri in declared("kris", trial.settings.kris).items():
        sites = kris.loc[(kris["kri"] == name) & kris["status"].isin(["amber", "red"]), "site"]
        if len(sites):
            rows = _rows(trial, kri, units_of(trial, name, kri))
            parts.append(rows[rows["site"].isin(sites)].assign(kind="kri", indicator=name))
    flagged = set(qtls.loc[qtls["flag"] > 0, "qtl"])
    for name, qtl in declared("qtls", trial.settings.qtls).items():
        if name in flagged:
            parts.append(_rows(trial, qtl, tally(trial, qtl, "qtls", name)).assign(kind="qtl", indicator=name))
    return pd.concat([part.reindex(columns=list(_COLUMNS)).astype(_COLUMNS) for part in parts], ignore_index=True)


def _rows(trial: Trial, ratio: Ratio, units: pd.DataFrame) -> pd.DataFrame:
    assert ratio.numerator
    counted = count_rows(trial, ratio.numerator)
    kept = (counted.amounts > 0) & np.isin(counted.unit, units.index)
    rows = counted.table.filter(["site", "subject", ORIGIN, RECORD])[kept]
    return rows.rename(columns={ORIGIN: "origin", RECORD: "record"})
