"""From SDTM to the analysis datasets."""

from dataclasses import dataclass

import pandas as pd

from trialflow.adam.adae import derive_adae
from trialflow.adam.adlb import derive_adlb
from trialflow.adam.adsl import derive_adsl
from trialflow.adam.dataset import Analysis, Domain
from trialflow.errors import InputError
from trialflow.sdtm.folder import Sdtm
from trialflow.sdtm.notes import Note
from trialflow.sdtm.qualifiers import with_qualifiers
from trialflow.settings.adam import AdamSettings

DOMAINS = ("DM", "EX", "DS", "VS", "AE", "LB")
VERSIONS = {"ADaMIG": "1.3"}


@dataclass(frozen=True)
class Adam:
    datasets: dict[str, Analysis]
    notes: list[Note]


def derive_adam(sdtm: Sdtm, settings: AdamSettings) -> Adam:
    sdtm = with_qualifiers(sdtm)
    domains = {name: _domain(sdtm, name) for name in DOMAINS}
    adsl = derive_adsl(domains, settings)
    datasets = {"ADSL": adsl}
    for name, derive in (("AE", derive_adae), ("LB", derive_adlb)):
        if name in sdtm.datasets:
            datasets[f"AD{name}"] = derive(domains[name], adsl, settings)
        else:
            sdtm.notes.append(Note(f"AD{name}", f"There is no {name}, so AD{name} is not made."))
    return Adam(datasets, sdtm.notes)


def _domain(sdtm: Sdtm, name: str) -> Domain:
    records = sdtm.datasets.get(name, pd.DataFrame({"USUBJID": pd.Series(dtype="str")}))
    if "USUBJID" not in records:
        raise InputError(
            f"{name} has no USUBJID, so its records belong to no subject.", "Add it, or remove the dataset."
        )
    domain = Domain(name, records.drop(columns="DOMAIN", errors="ignore"), sdtm.labels.get(name, {}), sdtm.notes)
    keys = ["USUBJID", f"{name}SEQ"]
    if keys[1] in records:
        domain.note(
            f"Several records have this USUBJID and {keys[1]}. All are used.", records.duplicated(keys, keep=False)
        )
    return domain
