"""k-anonymity and l-diversity, counted on subjects.

All subjects start in one group, about which nothing is told. Each step tells a little more, but only of those who stay
in a large and diverse enough group. So a rare combination costs those subjects some detail, and nobody their records.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialflow.errors import CheckFailed, InputError
from trialflow.privacy.records import OLDEST, OLDEST_GROUP, age_in_years
from trialflow.settings.privacy import PrivacySettings

HIDDEN = "*"
_AGE_BANDS = (20, 10, 5)
_USUAL_SENSITIVE = ("AE.AEDECOD", "MH.MHDECOD", "DS.DSDECOD", "DM.ARM")


@dataclass(frozen=True)
class Anonymity:
    """As measured on the exported datasets."""

    quasi_identifiers: list[str]
    groups: int
    smallest_group: int
    least_diversity: dict[str, int]
    hidden: dict[str, int]


class Sensitive:
    """One sensitive variable, of which a subject can have any number of values."""

    def __init__(self, subjects: pd.Index, owners: pd.Series, values: pd.Series) -> None:
        pairs = pd.DataFrame({"owner": subjects.get_indexer(pd.Index(owners)), "value": pd.factorize(values)[0]})
        pairs = pairs[(pairs >= 0).all(axis=1)].drop_duplicates()
        sets = pd.Series(pd.util.hash_array(pairs["value"].to_numpy())).groupby(pairs["owner"].to_numpy()).sum()
        self._counted = [tuple(pairs.to_numpy().T), (sets.index.to_numpy(), pd.factorize(sets)[0])]

    def diversity(self, groups: np.ndarray) -> np.ndarray:
        """For each group, the fewer of: its distinct values, and its subjects' distinct sets of values.

        One subject with three events does not make a group diverse.
        """
        size = groups.max() + 1
        distinct = (pd.unique(values * size + groups[owners]) % size for owners, values in self._counted)
        return np.minimum(*(np.bincount(each, minlength=size) for each in distinct))


def sensitive_variables(datasets: dict[str, pd.DataFrame], settings: PrivacySettings) -> dict[str, Sensitive]:
    """Those that the settings name, or else the usual ones that have enough values."""
    found, subjects = {}, _subjects(datasets["DM"]).index
    for name in settings.sensitive if settings.sensitive is not None else _USUAL_SENSITIVE:
        dataset, variable = name.upper().split(".")
        if dataset in datasets and {"USUBJID", variable} <= set(datasets[dataset]):
            sensitive = Sensitive(subjects, datasets[dataset]["USUBJID"], datasets[dataset][variable])
            if settings.sensitive is not None or sensitive.diversity(np.zeros(len(subjects), int))[0] >= settings.l:
                found[f"{dataset}.{variable}"] = sensitive
        elif settings.sensitive is not None:
            raise InputError(f"the sensitive variable {name} is not in the export.", "Correct privacy.sensitive.")
    if not found and settings.l > 1:
        cause = f"none of {', '.join(_USUAL_SENSITIVE)} has {settings.l} different values, so l-diversity cannot hold."
        raise CheckFailed(cause, "Name a variable in privacy.sensitive, or set privacy.l to 1.")
    return found


def generalise(dm: pd.DataFrame, sensitive: dict[str, Sensitive], settings: PrivacySettings) -> pd.DataFrame:
    """DM, with each quasi-identifier as exact as the subject's group allows. Ages become bands in AGETXT."""
    subjects = _subjects(dm)
    told = pd.DataFrame(index=subjects.index)

    def safe(groups: np.ndarray) -> np.ndarray:
        groups = pd.factorize(groups)[0]
        diverse = (each.diversity(groups) >= settings.l for each in sensitive.values())
        return np.all([np.bincount(groups) >= settings.k, *diverse], axis=0)[groups]

    if not safe(_groups(told)).all():
        cause = f"even all {len(subjects)} subjects together are not {settings.k}-anonymous and {settings.l}-diverse."
        raise CheckFailed(cause, "Use --level research, or change privacy.k, privacy.l or privacy.sensitive.")
    for column, exact in _steps(subjects, settings):
        tells = _who_can_tell(_groups(told), _groups(told.assign(new=exact)), safe, settings.k)
        told[column] = exact.where(tells, told.get(column, HIDDEN))
    coarse = {str(column): dm["USUBJID"].map(told[column].mask(told[column] == "")).astype("str") for column in told}
    return dm.assign(**coarse, **({"AGE": np.nan} if "AGETXT" in told else {}))


def measure(dm: pd.DataFrame, sensitive: dict[str, Sensitive], settings: PrivacySettings) -> Anonymity:
    named = [*settings.quasi_identifiers, *["AGETXT"] * ("AGE" in settings.quasi_identifiers)]
    subjects = _subjects(dm).filter(named)
    groups = _groups(subjects)
    diversity = {name: int(each.diversity(groups).min()) for name, each in sensitive.items()}
    hidden = {str(column): int((subjects[column] == HIDDEN).sum()) for column in subjects if column != "AGE"}
    found = Anonymity(list(subjects.columns), int(groups.max()) + 1, int(np.bincount(groups).min()), diversity, hidden)
    if found.smallest_group < settings.k or min(diversity.values(), default=settings.l) < settings.l:
        raise CheckFailed("the generalised data is not as anonymous as it has to be.", "Nothing was exported.")
    return found


def _who_can_tell(
    parents: np.ndarray, finer: np.ndarray, safe: Callable[[np.ndarray], np.ndarray], k: int
) -> np.ndarray:
    """Those who cannot tell form a group too. If it falls short, some of the largest group beside it stay with them."""
    can = safe(finer)
    sizes = pd.DataFrame({"parent": parents, "finer": finer, "size": np.bincount(finer)[finer]})
    largest = np.isin(finer, sizes[can].sort_values(["size", "finer"]).drop_duplicates("parent", keep="last")["finer"])
    place, tells, settled = sizes.groupby("finer").cumcount().to_numpy(), np.zeros_like(can), np.zeros_like(can)
    for staying in (0, k - 1, 3 * k, len(finer)):
        trial = can & ~(largest & (place < staying))
        works = ~settled & ~np.isin(parents, parents[~safe(np.where(trial, finer, -1 - parents))])
        tells, settled = np.where(works, trial, tells), settled | works
    return tells


def _steps(subjects: pd.DataFrame, settings: PrivacySettings) -> Iterator[tuple[str, pd.Series]]:
    """In the order of the setting. The finer age bands come last, so that they do not crowd the rest out."""
    present = [name for name in dict.fromkeys(settings.quasi_identifiers) if name in subjects]
    for name in present:
        yield ("AGETXT", _bands(subjects, _AGE_BANDS[0])) if name == "AGE" else (name, subjects[name].fillna(""))
    for width in _AGE_BANDS[1:] if "AGE" in present else ():
        yield "AGETXT", _bands(subjects, width)


def _bands(subjects: pd.DataFrame, width: int) -> pd.Series:
    starts = age_in_years(subjects) // width * width
    names = {start: f"{start:.0f}-{min(start + width - 1, OLDEST):.0f}" for start in starts.dropna().unique()}
    return starts.map(names).astype("str").mask(subjects["AGETXT"] == OLDEST_GROUP, OLDEST_GROUP).fillna("")


def _subjects(dm: pd.DataFrame) -> pd.DataFrame:
    return dm.drop_duplicates("USUBJID").set_index("USUBJID")


def _groups(told: pd.DataFrame) -> np.ndarray:
    if told.columns.empty:
        return np.zeros(len(told), int)
    return told.groupby(list(told.columns), dropna=False).ngroup().to_numpy()
