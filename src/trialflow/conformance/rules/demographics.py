"""DM: arms, age, race and the reference dates."""

from trialflow.conformance.checks import (
    Check,
    blank,
    empty,
    filled,
    has,
    is_,
    like,
    negative,
    outside,
    repeated,
    same,
    same_date,
    says,
    submitted,
)
from trialflow.conformance.links import (
    earliest,
    latest,
    not_in,
    subject_has,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Demographics")
error, warning, note = book.error, book.warning, book.note
_NOT_ARMS = "(?i)SCREEN FAILURE|NOT ASSIGNED|UNPLANNED TREATMENT|NOT TREATED"
_race = like("QNAM", "RACE.+") & ~like("QNAM", "RACE_?(OT|OR|SP).*")
_several_races = is_("RACE", "MULTIPLE")
_exposed = subject_has("EX")
_last_dose = latest("EX", "EXSTDTC", "EXENDTC")
_first_dose = earliest("EX", "EXSTDTC")


def _collected(name: str, pattern: str) -> Check:
    return submitted("SUPPDM") & subject_has("SUPPDM", like("QNAM", rf"{name}\d*") & like("QVAL", f"(?i){pattern}"))


for key, name in ((45, "ARMCD"), (46, "ARM"), (223, "ACTARMCD"), (224, "ACTARM")):
    error(
        key,
        "DM -associated",
        empty(name) & blank("ARMNRS"),
        f"{name} is empty, and ARMNRS gives no reason.",
        f"Fill {name}, or give the reason in ARMNRS, such as SCREEN FAILURE.",
    )
for key, name in ((119, "ARM"), (120, "ACTARM")):
    error(
        key,
        "DM",
        empty(f"{name}CD") & filled(name),
        f"{name} has a value, but {name}CD is empty.",
        "Fill both, or neither.",
    )
error(
    121,
    "DM",
    filled("ARMNRS", "ARMCD", "ACTARMCD"),
    "ARMNRS has a value although the subject has both arms.",
    "Clear ARMNRS, or the arms that do not apply.",
)
error(
    115,
    "DM TA TV",
    like("ARM", _NOT_ARMS),
    "ARM names a reason for having no arm.",
    "Leave the arm empty, and put the reason in ARMNRS.",
    "spec",
)
for key, name in ((47, "ARM"), (210, "ARMCD"), (209, "ACTARM"), (208, "ACTARMCD")):
    warning(
        key,
        "DM",
        not_in("TA", f"{name}={name.removeprefix('ACT')}"),
        f"{name} is not an arm of TA.",
        "Spell it as TA does. Only a subject between stages of assignment may have part of an arm.",
    )
for key, name in ((655, "ARMCD"), (656, "ARM")):
    note(
        key,
        "DM",
        ~same(f"ACT{name}", name),
        f"ACT{name} differs from {name}.",
        "Confirm that the subject was not treated as assigned.",
    )
warning(
    191,
    "DM",
    empty("RFENDTC") & filled("ARM"),
    "The subject has an arm but no RFENDTC.",
    "Derive RFENDTC once the subject has left the study.",
)
warning(
    192,
    "DM",
    filled("RFENDTC", "ARMNRS"),
    "The subject has no arm but has RFENDTC.",
    "Leave RFENDTC empty for screen failures and unassigned subjects.",
    "spec",
)
warning(
    758,
    "DM",
    filled("RFSTDTC") & outside("ARMNRS", "UNPLANNED TREATMENT"),
    "An untreated subject has RFSTDTC.",
    "Leave RFSTDTC empty if it stands for the start of treatment.",
    "spec",
)

warning(
    239,
    "DM",
    has("RFXSTDTC") & filled(_first_dose) & ~same_date("RFXSTDTC", _first_dose),
    "RFXSTDTC is not the subject's first EXSTDTC.",
    "Derive it from EX.",
    "spec",
)
warning(
    238,
    "DM",
    has("RFXENDTC") & filled(_last_dose) & ~same_date("RFXENDTC", _last_dose),
    "RFXENDTC is not the subject's last date in EX.",
    "Derive it from EXENDTC, or from EXSTDTC where a dose has no end.",
    "spec",
)
warning(
    886,
    "DM",
    blank("ARMNRS") & ~_exposed,
    "The subject has no exposure, and ARMNRS gives no reason.",
    "Add the doses to EX, or give the reason in ARMNRS.",
)
warning(
    885,
    "DM",
    filled("ACTARMCD") & blank("ARMNRS") & ~_exposed,
    "The subject has an actual arm but no exposure.",
    "Add the doses to EX, or clear the actual arm.",
    repeats=886,
)
warning(
    927,
    "EX",
    subject_has("DM") & empty("DM.ARM"),
    "The subject was dosed but has no arm.",
    "Assign the arm in DM, or query the dose.",
)

error(310, "DM", negative("AGE"), "AGE is negative.", "Query the date of birth.")
error(189, "DM", empty("AGEU") & filled("AGE"), "AGE has no unit.", "Fill AGEU.")
warning(190, "DM", filled("AGEU") & empty("AGE"), "AGEU has a value, but AGE is empty.", "Fill AGE, or clear AGEU.")
warning(
    122,
    "DM",
    filled("AGEU") & blank("AGE", "AGETXT"),
    "AGEU has a value, but the subject has no age.",
    "Fill AGE, or clear AGEU.",
    repeats=190,
)
warning(
    1043,
    "DM -associated",
    empty("AGE") & blank("AGETXT") & ~says("ARMNRS", "SCREEN FAILURE") & ~says("ARMCD", "SCRNFAIL"),
    "The subject has no age.",
    "Derive AGE from the date of birth, or query it.",
)

warning(
    337,
    "SUPPQUAL",
    _race & is_("RDOMAIN", "DM") & ~is_("DM.RACE", "MULTIPLE"),
    "SUPPDM lists the subject's races, but RACE is not MULTIPLE.",
    "Set RACE to MULTIPLE, or keep a single race in DM alone.",
    "spec",
)
_LIST_RACES = "List each race in SUPPDM, as RACE1, RACE2 and so on."
warning(
    844, "DM", _several_races & ~submitted("SUPPDM"), "RACE is MULTIPLE, but there is no SUPPDM.", _LIST_RACES, "spec"
)
warning(
    845,
    "DM",
    _several_races & submitted("SUPPDM") & ~subject_has("SUPPDM"),
    "RACE is MULTIPLE, but SUPPDM has nothing on the subject.",
    _LIST_RACES,
    "spec",
)
warning(
    846,
    "DM",
    _several_races
    & submitted("SUPPDM")
    & subject_has("SUPPDM")
    & ~subject_has("SUPPDM", repeated("USUBJID", among=like("QNAM", ".*RACE.*"))),
    "RACE is MULTIPLE, but SUPPDM has fewer than two races.",
    _LIST_RACES,
    "spec",
)
note(
    726,
    "DM",
    outside("ETHNIC", "HISPANIC OR LATINO", "NOT HISPANIC OR LATINO"),
    "ETHNIC is neither of the FDA's two categories.",
    "Map it to one of them if the answer allows.",
)
warning(
    746,
    "DM",
    ~is_("ETHNIC", "HISPANIC OR LATINO") & _collected("CETHNIC", "SPANISH ORIGIN"),
    "Spanish origin was collected, but ETHNIC does not say so.",
    "Map it to HISPANIC OR LATINO.",
    "spec",
)
warning(
    747,
    "DM",
    ~is_("RACE", "BLACK OR AFRICAN AMERICAN", "MULTIPLE") & _collected("CRACE", "HAITIAN|NEGRO"),
    "RACE is not the FDA's category for the collected race.",
    "Map it to BLACK OR AFRICAN AMERICAN.",
    "spec",
)
