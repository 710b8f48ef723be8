"""The addresses of the pages."""

from urllib.parse import quote, urlencode

from trialflow.interfaces.web.snapshot import Row

API = "/api/v1"


def address(*parts: object, **query: object) -> str:
    path = "/" + "/".join(quote(str(part), safe="") for part in parts)
    given = {name: value for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(given)}" if given else path


def site_address(row: Row, *rest: str) -> str:
    return address("studies", row["study"], "sites", row["site"], *rest)


def subject_address(row: Row, *rest: str) -> str:
    return address("studies", row["study"], "subjects", row["subject"], *rest, site=row.get("site"))


def trace_address(row: Row, /, **asked: object) -> str:
    return address("studies", row["study"], "trace", **asked)


def cell_address(row: Row, dataset: str, variable: str) -> str:
    """Of a row that has a subject and, in most datasets, a sequence number."""
    sequence = None if row.get("sequence") is None else f"{row['sequence']:.15g}"
    visit = row.get("visit") if dataset == "SV" else None
    return trace_address(row, variable=f"{dataset}.{variable}", subject=row["subject"], seq=sequence, visit=visit)
