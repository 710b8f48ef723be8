"""Whether a subject's data is ready to lock, and what stands in the way."""

import numpy as np
import pandas as pd

from trialflow.quality.catalogue import FEATURES

CHECKS = (
    *("fatal_sae_unacknowledged", "sae_pending_count", "missing_visit_count", "missing_pages_count", "open_queries"),
    *("non_conformant_pages", "uncoded_meddra_count", "uncoded_whodd_count", "lab_issues_count", "edrr_open_issues"),
    *("forms_awaiting_verification", "unsigned_forms", "deviations_proposed"),
)


def flag_clean(subjects: pd.DataFrame) -> pd.DataFrame:
    """`clean` is false with any blocker, and null if there is none but a check could not be made."""
    counts = subjects[list(CHECKS)].astype(float)
    # Most studies have no SDTM yet, and a death is also an SAE in the dashboard.
    unknown = counts.isna().assign(fatal_sae_unacknowledged=False)
    blocked = (counts > 0).any(axis=1)
    named = [_each(counts[name].where(counts[name] > 0), f"{FEATURES[name].label}: {{:.0f}}; ") for name in CHECKS]
    missing = [_each(counts[name].isna().where(unknown[name]), f"{FEATURES[name].label}; ") for name in CHECKS]
    clean = (~blocked).astype("boolean").mask(~blocked & unknown.any(axis=1))
    return pd.DataFrame({"clean": clean, "blockers": _joined(named), "not_checked": _joined(missing)})


def _each(values: pd.Series, template: str) -> pd.Series:
    codes, distinct = pd.factorize(values)
    texts = pd.array([*(template.format(value) for value in distinct), ""], dtype="str")
    return pd.Series(texts.take(np.where(codes < 0, len(distinct), codes)), values.index)


def _joined(texts: list[pd.Series]) -> pd.Series:
    return sum(texts[1:], texts[0]).str.removesuffix("; ")
