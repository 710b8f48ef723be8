"""Each variable's presence, name, place, type, label and length."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from trialflow.conformance.checks import (
    Check,
    each,
    empty,
    filled,
    indented,
    is_,
    lacks,
    like,
    longer,
    needs,
    numeric,
    text,
)
from trialflow.conformance.datasets import GENERAL, Needs, View
from trialflow.conformance.rule import Finder, Hit, RuleBook

book = RuleBook("Variables", "metadata")
error, warning, note = book.error, book.warning, book.note
_LONGEST_TEXT = 200
_ROLES = {"Identifier": 0, "Topic": 1, "Timing": 3}
_MINOR_WORDS = "a an and as at but by for from if in into nor of on or per than the to via vs with"
_ASSOCIATED = ("APID", "RSUBJID", "RDEVID", "SREL")
# What the model and SDTMIG's text allow in the other classes, beyond SDTMIG's tables.
_ALSO_ALLOWED = {
    "CO": r"COVAL\d+|POOLID|SPDEVID|CO(GRP|REF|SP)ID|VISIT(NUM|DY)?|TAETORD|EPOCH|CO(TPT(NUM|REF)?|ELTM|RFTDTC)",
    "DM": r"AGETXT|SETCD|SPECIES|STRAIN|SBSTRAIN|RPATHCD|VISIT(NUM|DY)?|DMXFN",
    "SE": r"SE(GRPID|REFID|SPID|DTC|DY|DUR)",
    "SV": r"TAETORD|EPOCH|SV(SEQ|GRPID|REFID|SPID|DTC|DY|DUR)",
    "TS": r"TSVAL\d+",
    "RELREC": r"POOLID|APID|SPDEVID",
    "SUPPQUAL": r"POOLID|APID|SPDEVID",
}


def where(test: Callable[[View, str], object], detail: Callable[[View, str], str] = lambda view, name: "") -> Finder:
    """One finding for each variable that passes the test."""
    return lambda view: [Hit(name, detail=detail(view, name)) for name in view.data.columns if test(view, name)]


def described(find: Finder) -> Finder:
    def when_described(view: View) -> Iterator[Hit]:
        if not view.data.storage:
            raise Needs("a format with types and labels, which CSV lacks")
        yield from find(view)

    return when_described


def _with_core(view: View, core: str) -> list[str]:
    if view.data.associated and (view.data.kind not in GENERAL or core != "Req"):
        return []
    names = [name for name, variable in view.guide.items() if variable.core == core]
    if core == "Req" and view.data.kind in GENERAL and not view.guide:
        candidates = map(
            view.data.spell, ("STUDYID", "DOMAIN", "USUBJID", "--SEQ", "--TRT", "--TERM", "--TESTCD", "--TEST", "--OBJ")
        )
        names = [name for name in candidates if name in view.model]
    other_owner = view.data.associated or view.data.has("POOLID") or (not view.guide and view.data.has("SPDEVID"))
    return [name for name in names if not (name == "USUBJID" and other_owner)]


def _absent(core: str) -> Finder:
    return lambda view: [Hit(name) for name in _with_core(view, core) if not view.data.has(name)]


def _required_but_empty(view: View) -> Iterator[Hit]:
    for name in _with_core(view, "Req"):
        yield from empty(name)(view)


def _unknown(view: View, name: str) -> bool:
    allowed = name in view.standard or re.fullmatch(_ALSO_ALLOWED.get(view.data.base, ""), name)
    return not allowed and not (view.data.associated and name in _ASSOCIATED)


def _foreign_prefix(view: View, name: str) -> bool:
    return not view.guide and _unknown(view, name) and not name.startswith(view.data.base)


def _misplaced(view: View) -> Iterator[Hit]:
    """SDTMIG orders its own variables. Those taken from the model only have to stand with others of their role."""
    order = {name: place for place, name in enumerate(view.guide or view.model)}
    places = [(name, order[name]) for name in view.data.columns if name in order]
    pairs = [(name, other) for (name, place), (other, later) in pairwise(places) if place > later]
    roles = [(name, _ROLES.get(view.standard[name].role, 2)) for name in view.data.columns if name in view.standard]
    if view.model:
        pairs += [(a, b) for (a, role), (b, later) in pairwise(roles) if role > later and not {a, b} <= set(order)]
    for name, other in pairs[:1]:
        yield Hit(other, detail=f"{other} belongs before {name}.")


def _wrong_type(view: View, name: str) -> bool:
    stored = view.data.storage[name].numeric
    return name in view.standard and stored is not None and stored != (view.standard[name].type == "Num")


def _not_numbers(view: View) -> Iterator[Hit]:
    for name, variable in view.standard.items():
        if variable.type == "Num" and not view.data.storage:
            yield from (filled(name) & ~numeric(name))(view)


def _label(view: View, name: str) -> str:
    return view.data.labels.get(name, "")


def _label_differs(view: View, name: str) -> bool:
    own = name in view.guide and not view.data.associated
    return own and 0 < len(_label(view, name)) <= 40 and _label(view, name) != view.guide[name].label


def _not_title_case(view: View, name: str) -> bool:
    if name in view.standard and _label(view, name) == view.standard[name].label:
        return False
    words = _label(view, name).split()
    return any(w.isalpha() and w.islower() and (not i or w not in _MINOR_WORDS.split()) for i, w in enumerate(words))


def _declared(view: View, name: str) -> int:
    stored = view.data.storage[name]
    return 0 if stored.numeric else stored.length or 0


def _longest(view: View, name: str) -> int:
    return int(pc.max(pc.binary_length(view[name].values)).as_py() or 1)


def _padded(view: View, name: str) -> bool:
    is_transport = view.data.file.lower().endswith(".xpt")
    if not is_transport or len(view.data.storage[name].indented):
        return False
    # The FDA asks for one length for a variable in all datasets, so the longest value anywhere counts.
    sharing = (View(data, view.study) for data in view.study.datasets if data.has(name))
    return _declared(view, name) > max(_longest(other, name) for other in sharing)


def _overflowing(view: View) -> Iterator[Hit]:
    for name in view.data.storage:
        if _declared(view, name):
            yield from longer(name, _declared(view, name))(view)


def _too_long(name: str) -> Check:
    return text(name, lambda values: np.asarray(pc.binary_length(values)) > _LONGEST_TEXT)


_no_owner = lacks("USUBJID", "APID", "SPDEVID", "POOLID", "SPTOBID") | (
    lacks("APID") & Check(lambda view: view.data.associated)
)
_no_timing = Check(lambda view: not any(v.role == "Timing" and view.data.has(n) for n, v in view.standard.items()))

error(355, "all", _absent("Req"), "A required variable is absent.", "Add it, with a value in every record.", "spec")
error(
    356,
    "all",
    _required_but_empty,
    "A required variable is empty.",
    "Fill it from the source, or raise a query.",
    "data",
)
warning(
    334, "all", _absent("Exp"), "An expected variable is absent.", "Add it, empty if nothing was collected.", "spec"
)
error(
    107,
    "general",
    _no_owner | lacks("STUDYID") | lacks("DOMAIN") | lacks("--SEQ"),
    "The dataset lacks an identifier.",
    "It needs STUDYID, DOMAIN, --SEQ and one of USUBJID, APID, SPDEVID and POOLID.",
    "spec",
)
warning(
    575, "general", _no_timing, "The dataset has no timing variable.", "Add a date, a visit or a relative time.", "spec"
)
error(
    550,
    "all -other -unknown",
    where(_unknown),
    "The variable is not in the SDTM model for this class.",
    "Correct its name, or move it to a supplemental dataset.",
    "spec",
)
error(
    376,
    "general",
    where(_foreign_prefix),
    "The variable does not start with the custom domain's code.",
    "Give it the domain's prefix.",
    "spec",
    repeats=550,
)
warning(852, "all", _misplaced, "The variables are not in the standard's order.", "Order them as SDTMIG does.")
error(
    182,
    "all",
    where(lambda view, name: len(name) > 8),
    "The variable's name has more than 8 characters.",
    "Shorten it.",
)
error(
    "NAME-CASE",
    "all",
    lambda view: map(Hit, view.data.misspelled),
    "The variable's name is not in capitals.",
    "Write it in capitals.",
)
error(
    1082,
    "all",
    described(where(_wrong_type, lambda view, name: f"It must be {view.standard[name].type}.")),
    "The variable has the wrong type.",
    "Store it with the standard's type.",
)
error(
    "NOT-A-NUMBER",
    "all",
    _not_numbers,
    "A numeric variable holds text.",
    "Give a plain number, or leave it empty.",
    "data",
)
note(
    1081,
    "?DEFINE",
    needs("the roles in define.xml, which is not read"),
    "The variable's role is not the standard's.",
    "Correct define.xml.",
)

error(
    19,
    "all",
    described(where(lambda view, name: len(_label(view, name)) > 40)),
    "The variable's label has more than 40 characters.",
    "Shorten it.",
)
warning(
    "NO-LABEL",
    "all",
    described(where(lambda view, name: not _label(view, name))),
    "The variable has no label.",
    "Give it the standard's label.",
)
warning(
    "LABEL",
    "all",
    described(
        where(
            lambda view, name: _label_differs(view, name) and not _not_title_case(view, name),
            lambda view, name: f"SDTMIG has '{view.guide[name].label}'.",
        )
    ),
    "The variable's label is not the standard's.",
    "Use the standard's label.",
)
warning(
    594,
    "all",
    described(where(_not_title_case)),
    "The variable's label is not in title case.",
    "Use the standard's label, or start each main word with a capital.",
)

error(
    "LONG-VALUE",
    "all",
    each(".*", _too_long),
    "The value takes more than 200 bytes.",
    "Split it between words, and continue in SUPP--, COVAL1 or TSVAL1.",
    "spec",
)
error(
    "LONG-VARIABLE",
    "all",
    described(where(lambda view, name: _declared(view, name) > _LONGEST_TEXT)),
    "The variable's declared length is more than 200.",
    "Declare the length of its longest value.",
)
error(
    "OVERFLOW",
    "all",
    described(_overflowing),
    "The value is longer than the variable's declared length.",
    "Declare the length of its longest value.",
)
note(
    "PADDING",
    "all",
    described(where(_padded)),
    "The variable is declared longer than any of its values.",
    "Declare the length of its longest value, to keep the file small.",
)
warning(
    867, "all", described(each(".*", indented)), "The value starts with a blank.", "Strip the leading blanks.", "spec"
)
warning(
    890,
    "all",
    each(".*", lambda name: is_(name, ".")),
    "The value is a lone full stop.",
    "A missing number was turned into text: leave it empty.",
    "spec",
)
warning(
    "NOT-ASCII",
    "all",
    each(".*", lambda name: like(name, ".*[^ -~].*")),
    "The value has a character outside printable ASCII.",
    "Replace it, unless the agency accepts the file's encoding.",
    "data",
)
