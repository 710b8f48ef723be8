"""Variables that a human trial must not use, and variables that make no sense alone."""

from trialflow.conformance.checks import (
    Check,
    complete,
    empty,
    filled,
    has,
    lacks,
    submitted,
)
from trialflow.conformance.rule import Key, RuleBook

book = RuleBook("Variable use", "spec")
error, warning, note = book.error, book.warning, book.note
key: Key

_NONCLINICAL: dict[Key, str] = {
    49: "--USCHFL",
    50: "--RSTIND",
    51: "--RSTMOD",
    (52, 74): "--IMPLBL",
    (54, 226): "--DTHREL",
    (55, 242): "--EXCLFL",
    (56, 243): "--REASEX",
    57: "FETUSID",
    58: "RPHASE",
    59: "RPPLDY",
    60: "RPPLSTDY",
    61: "RPPLENDY",
    64: "--RPDY",
    65: "--RPSTDY",
    66: "--RPENDY",
    (67, 244): "--DETECT",
    68: "AGETXT",
    (69, 174): "SPECIES",
    (70, 175): "STRAIN",
    (71, 176): "SBSTRAIN",
    73: "RPATHCD",
    245: "--NOMDY",
    246: "--NOMLBL",
    247: "--RESLOC",
}
for key, name in _NONCLINICAL.items():
    error(key, "all", has(name), f"{name} is not for use in human clinical trials.", f"Remove {name}.")

for key, name, home in (
    (72, "--BEATNO", "EG"),
    (111, "--AGENT", "MS"),
    (112, "--CONC", "MS"),
    (113, "--CONCU", "MS"),
    (114, "--EVDTYP", "MH"),
):
    error(key, f"general -{home}", has(name), f"{name} is for {home} only.", "Move it to a supplemental qualifier.")
for key, name in ((12, "AEOCCUR"), (13, "AESTAT"), (75, "AEREASND")):
    error(
        key,
        "AE",
        has(name),
        f"{name} is not allowed: AE holds only events that happened.",
        "Put the answers about prespecified events in FA.",
    )
for key, name in ((3, "TRLOC"), (76, "TRPORTOT"), (77, "TRDIR"), (78, "TRLAT")):
    warning(
        key,
        "TR",
        has(name),
        f"{name} repeats what TU says of the tumour's location.",
        "Keep the location in TU, and link by TRLNKID.",
    )
for key, name in ((31, "--EVAL"), (32, "--EVALID")):
    warning(
        key,
        "QS FT",
        has(name),
        f"{name} is not used for questionnaires and functional tests.",
        "Say who gave the answers in a supplemental qualifier.",
    )
for key, name in ((291, "EXVAMT"), (292, "EXVAMTU")):
    warning(
        key,
        "EX",
        has(name) & submitted("EC"),
        f"{name} is used although the study has EC.",
        "Keep the collected amount in EC.",
    )
warning(
    48,
    "interventions",
    has("--METHOD"),
    "--METHOD is not used for interventions in human trials.",
    "Use --ROUTE, or a supplemental qualifier.",
)
warning(
    207, "findings", has("--STDTC"), "--STDTC is not used in findings.", "Put the start of the collection in --DTC."
)

_PRESPECIFIED = "events interventions"
_COMPANIONS: list[tuple[Key, str, str, str]] = [
    (15, f"{_PRESPECIFIED} -AE -DS -DV -EX", "--OCCUR", "--PRESP"),
    (30, _PRESPECIFIED, "--REASND", "--PRESP"),
    (81, _PRESPECIFIED, "--STAT", "--PRESP"),
    (23, "general", "--TOX", "--TOXGR"),
    (26, "all", "--TPT", "--TPTNUM"),
    ((29, 166), "all", "--TPTNUM", "--TPT"),
    (79, "general", "--LAT", "--LOC"),
    (96, "general", "--PORTOT", "--LOC"),
    (98, "general", "--DIR", "--LOC"),
    (104, "general", "--SCAT", "--CAT"),
    (786, "TI", "IESCAT", "IECAT"),
    (84, "general", "--ENTPT", "--ENRTPT"),
    (171, "general", "--ENRTPT", "--ENTPT"),
    (258, "general", "--STRTPT", "--STTPT"),
    (261, "general", "--STTPT", "--STRTPT"),
    (165, "all", "--RFTDTC", "--TPTREF"),
    (167, "all", "--ELTM", "--TPTREF"),
    (193, "all", "MIDSDTC", "MIDS"),
    (700, "all", "--DY", "--DTC"),
    (862, "all", "--STDY", "--STDTC"),
    (864, "all", "--ENDY", "--ENDTC"),
]
for key, scope, name, other in _COMPANIONS:
    warning(
        key,
        scope,
        has(name) & lacks(other),
        f"The dataset has {name} without {other}.",
        f"Add {other}, or remove {name}.",
    )
warning(
    80,
    "all",
    has("--TPTREF") & lacks("--ELTM", "--TPTNUM", "--TPT"),
    "The dataset has --TPTREF but no time point.",
    "Add --TPT and --TPTNUM, or remove --TPTREF.",
)

for key, date, day in ((321, "--DTC", "--DY"), (328, "--STDTC", "--STDY"), (776, "--ENDTC", "--ENDY")):
    note(
        key,
        "all",
        has(date) & lacks(day),
        f"The dataset has {date} without {day}.",
        f"Derive {day}: the FDA expects a study day with each date.",
    )
note(
    793,
    "all",
    lacks("--DY") & Check(lambda view: bool(complete("--DTC").mask(view).any())),
    "--DTC has complete dates, but the dataset has no --DY.",
    "Derive --DY.",
    repeats=321,
)

# The same, record by record.
_FILLED_TOGETHER: list[tuple[Key, str, str, str]] = [
    (24, "events", "--BODSYS", "--BDSYCD"),
    (267, "events", "--PTCD", "--DECOD"),
    ((28, 865), "all", "--ELTM", "--TPTREF"),
    (248, "all", "--RFTDTC", "--TPTREF"),
    (616, "general", "--STINT", "--TPTREF"),
    (642, "general", "--ENINT", "--TPTREF"),
    (85, "general", "--STTPT", "--STRTPT"),
    (106, "general", "--ENTPT", "--ENRTPT"),
    ((89, 100), "interventions", "--VAMT", "--TRTV"),
    (91, "interventions", "--VAMTU", "--TRTV"),
    (101, "findings", "--RESCAT", "--STRESC"),
    (133, "findings", "--STRESU", "--STRESC"),
    (295, "findings", "--STREFC", "--STREFN"),
    (102, "general", "--TOX", "--TOXGR"),
    (103, "general", "--SCAT", "--CAT"),
    (785, "TI", "IESCAT", "IECAT"),
    (153, "TS", "TSVCDVER", "TSVCDREF"),
    ("STRTPT-ANCHOR", "general", "--STRTPT", "--STTPT"),
    ("ENRTPT-ANCHOR", "general", "--ENRTPT", "--ENTPT"),
]
for key, scope, name, other in _FILLED_TOGETHER:
    warning(
        key,
        scope,
        empty(other) & filled(name),
        f"{other} is empty although {name} has a value.",
        f"Fill {other}, or clear {name}.",
        "data",
    )
