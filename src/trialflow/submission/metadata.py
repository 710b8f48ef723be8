"""What define.xml says. It is written from these, and read back into them."""

from dataclasses import dataclass, field

DEFINE_FILE = "define.xml"
STYLESHEET = "define2-1.xsl"
DOCUMENTS = {"acrf.pdf": "Annotated CRF", "csdrg.pdf": "Reviewer's Guide"}
ANNOTATED_CRF, REVIEWERS_GUIDE = DOCUMENTS
NAMESPACES = {
    "odm": "http://www.cdisc.org/ns/odm/v1.3",
    "def": "http://www.cdisc.org/ns/def/v2.1",
    "xlink": "http://www.w3.org/1999/xlink",
}


@dataclass(frozen=True)
class Shape:
    """A Define-XML data type. Only text and numbers have a length, and only a float has decimals."""

    type: str
    length: int | None = None
    decimals: int | None = None


@dataclass(frozen=True)
class Origin:
    type: str
    source: str
    pages: str = ""


@dataclass(frozen=True)
class Where:
    """The records in which `variable` equals `value`."""

    oid: str
    variable: str
    value: str


@dataclass(frozen=True)
class Item:
    """A variable, or with `where` some of its values. `method`, `comment` and `codelist` are OIDs."""

    oid: str
    name: str
    label: str
    shape: Shape
    mandatory: bool = False
    role: str | None = None
    origin: Origin | None = None
    method: str | None = None
    comment: str | None = None
    codelist: str | None = None
    no_data: bool = False
    where: Where | None = None
    values: list["Item"] = field(default_factory=list)


@dataclass(frozen=True)
class ItemGroup:
    """A dataset. It has no `file` if it has no records."""

    oid: str
    name: str
    label: str
    domain: str
    kind: str
    structure: str
    standard: bool
    file: str | None
    comment: str | None
    keys: list[str]
    items: list[Item]

    @property
    def repeating(self) -> bool:
        return not set(self.keys) <= {"STUDYID", "USUBJID"}


@dataclass(frozen=True)
class Term:
    value: str
    decode: str | None = None
    code: str | None = None
    extended: bool = False


@dataclass(frozen=True)
class CodeList:
    """Terms, or the name and version of an external dictionary. `code` is NCI's."""

    name: str
    type: str
    code: str | None = None
    terms: tuple[Term, ...] = ()
    dictionary: str | None = None
    version: str | None = None


@dataclass(frozen=True)
class Method:
    name: str
    text: str


@dataclass(frozen=True)
class Define:
    study: str
    title: str
    sponsor: str | None
    created: str
    draft: bool
    study_oid: str
    version_oid: str
    guide_version: str
    terminology_version: str
    documents: list[str]
    datasets: list[ItemGroup]
    codelists: dict[str, CodeList]
    methods: dict[str, Method]
    comments: dict[str, str]


def value_selector(dataset: str, variable: str) -> str | None:
    """The variable by whose values this one is described, if it has value-level metadata."""
    if variable.removeprefix(dataset) in ("ORRES", "ORRESU", "STRESC", "STRESN", "STRESU"):
        return f"{dataset}TESTCD"
    return {"QVAL": "QNAM", "DSDECOD": "DSCAT"}.get(variable)
