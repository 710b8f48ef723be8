"""What identifies a record, and codes that must go with one name."""

import numpy as np

from trialflow.conformance.checks import (
    Check,
    Mask,
    blank,
    filled,
    has,
    longer,
    not_one_to_one,
    repeated,
    unlike,
    varies,
)
from trialflow.conformance.columns import group_ids
from trialflow.conformance.datasets import View
from trialflow.conformance.links import (
    across_parts,
    found_in,
    not_in,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Keys")
error, warning, note = book.error, book.warning, book.note
_OWNER = "USUBJID POOLID APID"
_CODE = "[A-Za-z_][A-Za-z0-9_]{0,7}"


def _duplicate(view: View) -> Mask:
    names = [name for name in view.data.columns if name != view.data.spell("--SEQ")]
    ids = group_ids([view[name] for name in names])
    return np.bincount(ids)[ids] > 1


def _repeated_sequence(view: View) -> Mask:
    owner = _OWNER if view.data.has("USUBJID") else f"{_OWNER} SPDEVID"
    return repeated("--SEQ", owner, filled("--SEQ")).test(view)


error(
    172, "all -DM", ~found_in("DM", "STUDYID"), "STUDYID is not the one in DM.", "Use one study identifier everywhere."
)
error(
    "ONE-STUDY",
    "DM",
    varies("STUDYID", "DOMAIN", filled("STUDYID")),
    "DM has several values of STUDYID.",
    "Use one study identifier everywhere.",
)
error(
    201,
    "all -DM -associated",
    not_in("DM", "USUBJID"),
    "The subject is not in DM.",
    "Correct USUBJID, or add the subject to DM.",
)
error(
    351,
    "DM",
    repeated("USUBJID", among=filled("USUBJID")),
    "The subject has several DM records.",
    "Keep one record for each subject.",
)
error(
    186,
    "DM",
    repeated("SUBJID", "STUDYID", filled("SUBJID")),
    "Several DM records have this SUBJID.",
    "Make SUBJID unique in the study.",
)
error(
    544,
    "general CO SE SM SV",
    across_parts(Check(_repeated_sequence, "--SEQ")),
    "--SEQ is repeated within the subject.",
    "Number each subject's records once, across all parts of a split domain.",
    "spec",
)
error(
    154,
    "TS",
    repeated("TSSEQ", "TSPARMCD"),
    "TSSEQ is repeated within the parameter.",
    "Number the parameter's records 1, 2, 3.",
)
warning(
    "DUPLICATE",
    "general",
    has("--SEQ") & Check(_duplicate),
    "Records differ in nothing but --SEQ.",
    "Remove the copy, or add the variable that tells them apart.",
)
error(
    (229, 230),
    "all -POOLDEF",
    filled("POOLID", "USUBJID"),
    "The record has both USUBJID and POOLID.",
    "Keep one of them.",
)
error(
    "NO-OWNER",
    "general -associated",
    has("POOLID") & blank("USUBJID", "POOLID", "SPDEVID"),
    "The record belongs to no subject and no pool.",
    "Fill USUBJID or POOLID.",
)

_CODE_REMEDY = "Use up to 8 letters, digits and underscores, and no digit first."
error(220, "findings", unlike("--TESTCD", _CODE), "--TESTCD cannot serve as a variable name.", _CODE_REMEDY, "spec")
error(541, "TI", unlike("IETESTCD", _CODE), "IETESTCD cannot serve as a variable name.", _CODE_REMEDY, "spec")
error(
    221,
    "SUPPQUAL",
    unlike("QNAM", "[A-Z_][A-Z0-9_]{0,7}"),
    "QNAM cannot serve as a variable name.",
    f"{_CODE_REMEDY} Write it in capitals.",
    "spec",
)
for key, scope, name, limit in (
    (10, "DM TA", "ARMCD", 20),
    (157, "TV", "ARMCD", 20),
    (185, "DM", "ACTARMCD", 20),
    (88, "all", "SETCD", 8),
    (143, "all", "ETCD", 8),
    (147, "TS", "TSPARMCD", 8),
    (148, "TS", "TSPARM", 40),
    (199, "findings -IE", "--TEST", 40),
    (222, "SUPPQUAL", "QLABEL", 40),
):
    error(key, scope, longer(name, limit), f"{name} has more than {limit} characters.", "Shorten it.", "spec")

_REMEDY = "Give each code one name, and each name one code."
for key, scope, code, name in (
    (303, "findings", "--TESTCD", "--TEST"),
    (743, "IE TI", "IETESTCD", "IETEST"),
    (302, "SUPPQUAL", "QNAM", "QLABEL"),
    (179, "TS", "TSPARMCD", "TSPARM"),
    (745, "OI", "OIPARMCD", "OIPARM"),
    (318, "DM TA TV", "ARMCD", "ARM"),
    (791, "DM", "ACTARMCD", "ACTARM"),
):
    error(key, scope, not_one_to_one(code, name), f"{code} and {name} are not one to one.", _REMEDY)
error(
    132,
    "TA TE SE",
    not_one_to_one("ETCD", "ELEMENT", among=filled("ETCD")),
    "ETCD and ELEMENT are not one to one.",
    _REMEDY,
)
for key, scope, code, name in (
    (729, "DM", "INVID", "INVNAM"),
    (184, "events", "--BDSYCD", "--BODSYS"),
    (268, "events", "--PTCD", "--DECOD"),
    (706, "events", "--LLTCD", "--LLT"),
    (716, "events", "--SOCCD", "--SOC"),
    (719, "events", "--HLGTCD", "--HLGT"),
    (723, "events", "--HLTCD", "--HLT"),
    (792, "interventions", "--CLASCD", "--CLAS"),
):
    warning(key, scope, not_one_to_one(code, name), f"{code} and {name} are not one to one.", _REMEDY)
