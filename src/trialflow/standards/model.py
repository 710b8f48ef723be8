"""The shape of the standards' facts, whether built in or imported."""

from dataclasses import dataclass, field
from typing import Literal

VariableType = Literal["Char", "Num"]
# `Model` is a variable that the SDTM model allows in a class, though SDTMIG does not list it for the dataset.
# `Cond` is ADaMIG's.
Core = Literal["Req", "Exp", "Perm", "Cond", "Model"]


@dataclass(frozen=True)
class Variable:
    label: str
    type: VariableType
    core: Core
    role: str = ""
    codelists: tuple[str, ...] = ()
    format: str = ""
    """datetime, duration, `duration or interval` (all ISO 8601), MedDRA, LOINC, `null flavor` or nothing."""


@dataclass(frozen=True)
class Dataset:
    name: str
    label: str
    kind: str
    """The class in lower case, such as `findings about` or `special purpose`."""
    variables: dict[str, Variable] = field(repr=False)


@dataclass(frozen=True)
class Codelist:
    code: str
    name: str
    extensible: bool
    complete: bool
    """If not, a value that is absent from `terms` may still be a published term."""
    terms: dict[str, str] = field(repr=False)
    """Each term's NCI code. A test's code and its name, which are in two codelists, share one."""
