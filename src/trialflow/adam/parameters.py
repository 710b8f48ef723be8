"""Which laboratory results may be compared with each other."""

from collections.abc import Sequence
from itertools import count

import pandas as pd

from trialflow.adam.dataset import Analysis, Domain
from trialflow.sdtm.notes import Note
from trialflow.tables.compact import compact, compact_frame, expand_frame


def add_parameters(adlb: Analysis, lb: Domain, qualifiers: Sequence[str]) -> None:
    """Glucose in urine is not glucose in serum, nor can mg/dL be subtracted from mmol/L."""
    keys = [*dict.fromkeys(qualifiers), "LBSTRESU"]
    records = pd.DataFrame({name: compact(lb.text(name)) for name in ("LBTEST", "LBCAT", *keys)})
    records = records.assign(
        test=compact(lb.text("LBTESTCD", "there is no parameter or baseline")), is_number=adlb["AVAL"].notna()
    )
    groups = records.groupby(list(records), dropna=False, sort=False).ngroup()
    kinds = _completed(expand_frame(records[~groups.duplicated()]).reset_index(drop=True), keys)
    named = kinds.merge(_name(kinds, keys, adlb.notes), how="left", on=["test", *keys])
    named = compact_frame(named).take(groups.to_numpy()).set_axis(records.index)
    rule = f"LBTESTCD, numbered if the test's records differ in {', '.join(keys)}."
    adlb.derive("PARAMCD", named["code"], "LB.LBTESTCD", rule)
    adlb.derive(
        "PARAM", named["name"], "LB.LBTEST, LB.LBSTRESU", "The test, what tells its parameters apart, and the unit."
    )
    adlb.derive("PARCAT1", named["LBCAT"], "LB.LBCAT", "LBCAT, or where that is missing the test's only one.")
    adlb.note("LBTESTCD is missing, so the record has no parameter or baseline.", named["code"].isna())


def _completed(kinds: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A missing qualifier is the only one that such records have. But a number's unit is never assumed."""
    for position, key in enumerate(keys):
        alike = kinds.groupby(["test", *keys[:position]], dropna=False)[key]
        only = alike.transform("first").where(alike.transform("nunique") == 1)
        kinds[key] = kinds[key].fillna(only.mask(kinds["is_number"]) if key == "LBSTRESU" else only)
    return kinds


def _name(kinds: pd.DataFrame, keys: list[str], notes: list[Note]) -> pd.DataFrame:
    ordered = kinds.dropna(subset="test").sort_values(["test", *keys, "LBTEST"])
    parameters = ordered.drop_duplicates(["test", *keys]).reset_index(drop=True)
    taken, codes, names = set(parameters["test"]), [], []
    for _, alike in parameters.groupby("test", sort=False):
        test = str(alike["test"].iloc[0])
        telling = [key for key in keys[:-1] if alike[key].nunique(dropna=False) > 1]
        for parameter in alike.fillna({"LBTEST": test}).fillna("").to_dict("records"):
            name = ", ".join(filter(None, [parameter["LBTEST"], *(parameter[key].title() for key in telling)]))
            name += f" ({parameter['LBSTRESU']})" if parameter["LBSTRESU"] else ""
            codes.append(test if len(alike) == 1 else _free_code(test, taken))
            names.append(f"{name} [{codes[-1]}]" if name in names else name)
        if len(alike) > 1:
            differing = ", ".join(key for key in keys if alike[key].nunique(dropna=False) > 1)
            text = f"{test} differs in {differing}, so it is {len(alike)} parameters, each with its own baseline."
            notes.append(Note("ADLB", text))
    return parameters[["test", *keys]].assign(code=pd.Series(codes, dtype="str"), name=pd.Series(names, dtype="str"))


def _free_code(test: str, taken: set[str]) -> str:
    numbered = (f"{test[: 8 - len(str(number))]}{number}" for number in count(1))
    code = next(code for code in numbered if code not in taken)
    taken.add(code)
    return code
