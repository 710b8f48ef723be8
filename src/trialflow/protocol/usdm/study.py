"""The root of the USDM document: titles, identifiers, organisations and dates."""

import uuid

import trialflow
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.modules.identifiers import ETHICS, REGULATOR, SPONSOR
from trialflow.protocol.modules.metadata import INSTITUTION, Metadata
from trialflow.protocol.schedule.model import Schedule
from trialflow.protocol.usdm.design import add_design
from trialflow.protocol.usdm.graph import EXTENSIONS, Coded, Graph
from trialflow.protocol.usdm.model import USDM_VERSION, Node
from trialflow.protocol.values import Value, values_in

_CONDUCT = ("safety", "quality_management", "concomitant", "laboratory")


def build_usdm(extraction: Extraction, schedule: Schedule | None = None) -> Node:
    """Where USDM requires text that was not found, it is empty."""
    graph, metadata = Graph(), extraction.metadata
    number = metadata.version or metadata.amendment
    version = graph.new(
        "StudyVersion",
        number,
        versionIdentifier=number.text if number else "",
        rationale=extraction.design.rationale.text if extraction.design.rationale else "",
        titles=_titles(graph, metadata),
        dateValues=_dates(graph, metadata),
        extensionAttributes=[*graph.stated("amendment", metadata.amendment), *_conduct(graph, extraction)],
    )
    version |= _identifiers(graph, metadata, version)
    add_design(graph, extraction, schedule or Schedule(), version)
    name = next((each.text for each in (*metadata.identifiers, metadata.title) if each), "Study")
    study = graph.new("Study", name=name, versions=[version])
    study["id"] = str(uuid.uuid5(uuid.NAMESPACE_URL, f"{EXTENSIONS}/{name}"))
    return {
        "study": study,
        "usdmVersion": USDM_VERSION,
        "systemName": "trialflow",
        "systemVersion": trialflow.__version__,
    }


def _titles(graph: Graph, metadata: Metadata) -> list[Node]:
    titles = {
        "Official Study Title": metadata.title,
        "Brief Study Title": metadata.short_title,
        "Study Acronym": metadata.acronym,
    }
    return [
        graph.new("StudyTitle", title, text=title.text, type=Coded(kind)) for kind, title in titles.items() if title
    ]


def _dates(graph: Graph, metadata: Metadata) -> list[Node]:
    """A version has one date of a kind. The earlier ones on a title page are those of earlier versions."""
    return [
        graph.new(
            "GovernanceDate",
            date,
            name="Protocol date",
            type=Coded("Issued Date"),
            dateValue=date.term,
            geographicScopes=[graph.new("GeographicScope", type=Coded("Global"))],
        )
        for date in [each for each in metadata.dates if each.term][-1:]
    ]


def _identifiers(graph: Graph, metadata: Metadata, version: Node) -> Node:
    name = metadata.sponsor.text if metadata.sponsor else SPONSOR
    kind = "Academic Institution" if INSTITUTION.search(name) else "Pharmaceutical Company"
    organisations = {SPONSOR: _organisation(graph, name, kind if metadata.sponsor else None, metadata.sponsor)}
    for issuer in dict.fromkeys(each.issuer for each in metadata.identifiers if each.issuer != SPONSOR):
        kinds = {REGULATOR: "Regulatory Agency", ETHICS: None}
        organisations[issuer] = _organisation(graph, issuer, kinds.get(issuer, "Clinical Study Registry"))
    role = {"appliesToIds": [version["id"]], "organizationIds": [organisations[SPONSOR]["id"]]}
    return {
        "studyIdentifiers": [
            graph.new("StudyIdentifier", each, text=each.term or each.text, scopeId=organisations[each.issuer]["id"])
            for each in metadata.identifiers
        ],
        "organizations": list(organisations.values()),
        "roles": [graph.new("StudyRole", name=SPONSOR, code=Coded("Sponsor"), **role)],
    }


def _organisation(graph: Graph, name: str, kind: str | None, value: Value | None = None) -> Node:
    return graph.new("Organization", value, name=name, type=Coded(kind), identifierScheme="name", identifier=name)


def _conduct(graph: Graph, extraction: Extraction) -> list[Node]:
    """USDM has no classes for these rules, so they are extensions named after their place in `extraction.json`."""
    return [
        graph.extension(f"{name}/{path}", value, valueString=value.text)
        for name in _CONDUCT
        for path, value in values_in(extraction.modules[name])
    ]
