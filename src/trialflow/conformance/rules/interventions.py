"""Doses."""

from trialflow.conformance.checks import (
    blank,
    empty,
    filled,
    is_,
    negative,
    number,
    numeric,
    says,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Interventions")
error, warning, note = book.error, book.warning, book.note
_given = ~says("ECOCCUR", "N") & blank("ECSTAT", "ECDOSTXT")
_no_amount = number("ECDOSE", lambda doses: doses <= 0)

for key, name in ((308, "--DOSE"), (517, "--DOSTOT"), (518, "--VAMT")):
    error(key, "interventions", negative(name), f"{name} is negative.", "Query the amount. Leave an unknown one empty.")
error(
    92,
    "interventions",
    filled("--DOSTXT", "--DOSE"),
    "The dose is in both --DOSE and --DOSTXT.",
    "Put a number in --DOSE and anything else in --DOSTXT.",
    "spec",
)
warning(94, "interventions", numeric("--DOSTXT"), "--DOSTXT holds a number.", "Move it to --DOSE.", "spec")
warning(
    93,
    "interventions",
    empty("--DOSU") & ~blank("--DOSE", "--DOSTOT", "--DOSTXT"),
    "The dose has no unit.",
    "Fill --DOSU.",
)
warning(
    5,
    "EX",
    ~is_("EXDOSE", "0") & is_("EXTRT", "PLACEBO"),
    "EXDOSE is not 0 for placebo.",
    "Give the amount of active ingredient, which is 0.",
    "spec",
)
error(
    4,
    "EC",
    _no_amount & is_("ECOCCUR", "N"),
    "ECDOSE is 0 or less for a dose that was not taken.",
    "ECOCCUR says that it was missed: leave ECDOSE empty, or give the planned amount.",
)
warning(
    137,
    "EC",
    _no_amount & _given,
    "ECDOSE is 0 or less for a dose that was taken.",
    "Give the amount, or set ECOCCUR to N.",
)
warning(
    217,
    "EC",
    empty("ECDOSE") & _given,
    "A dose that was taken has no amount.",
    "Fill ECDOSE or ECDOSTXT, or set ECOCCUR to N.",
)
