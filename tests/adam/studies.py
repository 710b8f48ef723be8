"""Small SDTM studies, written as CSV and derived without Prefect."""

import inspect

import pandas as pd

from trialflow.adam.derive import derive_adam
from trialflow.sdtm.folder import find_sdtm, load_sdtm
from trialflow.sdtm.study import open_study
from trialflow.settings.adam import AdamSettings

# A was dosed from 10 March to 20 April 2021. B was randomized and never dosed.
DOSED = {
    "dm": "USUBJID,ARM,ACTARM,AGE,AGEU\nA,Drug,Drug,64,YEARS\nB,Drug,,65,YEARS",
    "ex": "USUBJID,EXTRT,EXDOSE,EXSTDTC,EXENDTC\nA,DRUG,10,2021-03-10T09:00,2021-04-20",
}


def write(folder, tables):
    folder.mkdir(exist_ok=True, parents=True)
    for name, text in tables.items():
        (folder / (name if "." in name else f"{name}.csv")).write_text(inspect.cleandoc(text) + "\n")
    return folder


def load(folder, tables):
    return load_sdtm(find_sdtm(open_study(write(folder, tables))), compact_long=True)


def derive(folder, tables, **settings):
    return derive_adam(load(folder, tables), AdamSettings(**settings))


def rows(frame, *variables):
    """Dates as ISO text, and what is missing as None."""

    def plain(value):
        return (
            None
            if pd.isna(value)
            else value.isoformat().removesuffix("T00:00:00")
            if isinstance(value, pd.Timestamp)
            else value
        )

    return [tuple(map(plain, row)) for row in getattr(frame, "frame", frame)[list(variables)].itertuples(index=False)]


def noted(made, words):
    """The records of the one note that holds these words."""
    [note] = [note for note in made.notes if words in note.text]
    return note.records
