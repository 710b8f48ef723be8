"""What an EDC system does to every export: the columns that it adds, and the prefixes that it gives a form's items."""

import re
from collections import Counter
from dataclasses import replace

from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.words import Lexicon, meaning
from trialflow.sdtm.raw import RawTable
from trialflow.standards.terminology import find_term

_SEVERAL = 3
_DATE_PART = re.compile(r"(?i)(dd|dy|day|mm|mo|mon|month|yy|yr|year)$")


def system_columns(tables: list[RawTable], lexicon: Lexicon) -> set[str]:
    """Names that most tables share with the demographics. `Start date` may be on many forms, but not on that one."""
    seen = Counter(name for table in tables for name in table.info.columns)
    personal = [table for table in tables if any(_is_sex(table, name, lexicon) for name in table.info.columns)]
    # Logs may repeat the subject's sex. The demographics have the fewest rows.
    shared = min(personal, key=lambda table: (table.info.rows, table.name)).info.columns if personal else []
    return {name for name in shared if seen[name] >= max(_SEVERAL, 0.6 * len(tables))}


def _is_sex(table: RawTable, name: str, lexicon: Lexicon) -> bool:
    values = table.counts[name]
    if len(values) <= 4 and {"M", "F"} <= {find_term(value, ["SEX"]) for value in values}:
        return True
    return "sex" in meaning(lexicon.words(f"{name} {table.info.labels.get(name, '')}"))


def with_conventions(columns: list[Column], system: set[str], lexicon: Lexicon) -> list[Column]:
    # In ONSDD, ONSMM and ONSYY, what is shared is the very thing that says which date it is.
    named = [column.name for column in columns if column.name.isalnum() and not _DATE_PART.search(column.name)]
    unread = [name for name in named if not lexicon.spells(name)]
    cuts = [(name, name[:size]) for name in unread for size in (4, 3, 2, 1) if lexicon.spells(name[size:])]
    shared = Counter(prefix for _, prefix in cuts)
    prefixes = {name: p for name, p in sorted(cuts, key=lambda cut: shared[cut[1]]) if shared[p] >= _SEVERAL}
    return [replace(c, prefix=prefixes.get(c.name, ""), on_every_form=c.name in system) for c in columns]
