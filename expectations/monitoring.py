"""Pandera schemas for the monitoring tables on which others rely."""

import pandera.pandas as pa

from trialflow.monitoring.detectors.catalogue import DETECTORS
from trialflow.monitoring.risk import LEVELS

_SHARE = pa.Column("float64", pa.Check.in_range(0, 1), nullable=True)
_COUNT = pa.Column("float64", pa.Check.ge(0))

SCHEMAS = {
    "kri": pa.DataFrameSchema(
        {
            "numerator": _COUNT,
            "denominator": _COUNT,
            "flag": pa.Column("Int64", pa.Check.in_range(-2, 2), nullable=True),
        },
        unique=["kri", "site"],
    ),
    "signals": pa.DataFrameSchema(
        {
            "detector": pa.Column(checks=pa.Check.isin(list(DETECTORS))),
            "flagged": pa.Column("bool"),
            "adjusted_p": _SHARE,
            "sentence": pa.Column(),
        },
        unique=["site", "detector"],
    ),
    "anomalies": pa.DataFrameSchema({name: pa.Column() for name in ("site", "subject", "severity", "sentence")}),
    "deviations": pa.DataFrameSchema({"site": pa.Column(), "source": pa.Column()}),
    "site_risk": pa.DataFrameSchema(
        {"level": pa.Column(checks=pa.Check.isin(LEVELS)), "score": _SHARE, "coverage": _SHARE}, unique=["site"]
    ),
}
