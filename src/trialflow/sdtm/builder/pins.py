"""Checking what study.yaml says about the raw tables."""

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.sdtm.builder.reading import UNUSED, Layout
from trialflow.sdtm.raw import RawTable
from trialflow.settings import SETTINGS_FILE
from trialflow.settings.sdtm import SdtmSettings
from trialflow.standards.domains import Domain


def check_settings(tables: list[RawTable], domains: dict[str, Domain], settings: SdtmSettings) -> None:
    columns = {table.name: table.info.columns for table in tables}
    for name, told in settings.tables.items():
        wrong = None
        if name not in columns:
            wrong = f"there is no table {name}.{suggest(name, columns)} The tables are {', '.join(columns)}."
        elif told.domain not in (None, UNUSED, *domains):
            wrong = f"{told.domain} is not one of {', '.join(domains)} or {UNUSED}."
        elif missing := [column for column in (*told.columns, *told.decodes) if column not in columns[name]]:
            wrong = f"{name} has no column {missing[0]}.{suggest(missing[0], columns[name])}"
        if wrong:
            raise InputError(f"sdtm.tables: {wrong}", "Correct it and run again.", file=SETTINGS_FILE)


def check_pins(layouts: list[Layout]) -> None:
    main = layouts[0]
    for column in main.columns:
        unclaimed = all(column in layout.free for layout in layouts)
        if main.domain and column.pinned and unclaimed and not column.pinned.startswith("SUPP"):
            hint = suggest(column.pinned, main.domain.variables)
            cause = f"sdtm.tables.{main.name}: {column.name} cannot be {column.pinned} of {main.domain.name}.{hint}"
            remedy = "Name a collected variable that no other column has, and set the table's domain if it is wrong."
            raise InputError(cause, remedy, file=SETTINGS_FILE)
