"""The codelists of define.xml: the terms that the data uses, with what the terminology says of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from trialflow.errors import CheckFailed
from trialflow.standards.catalogue import Codelist
from trialflow.submission.define_writer import NOT_XML
from trialflow.submission.metadata import CodeList, Term

# Each dictionary's name in study.yaml, and in Define-XML's terminology.
_DICTIONARIES = {"WHODrug": "WHODD"}
_SHORT = 20


@dataclass
class Codelists:
    """Collects them. Variables that use the same terms of a codelist share one definition."""

    standard: Mapping[str, Codelist]
    defined: dict[str, CodeList] = field(default_factory=dict)
    _outside: dict[str, dict[str, set[str]]] = field(default_factory=dict)
    _oids: dict[tuple[str, CodeList], str] = field(default_factory=dict)

    @property
    def notes(self) -> dict[str, str]:
        """On each variable that has values outside its codelists."""
        return {
            place: " ".join(_outside_note(name, self.standard[name], sorted(values)) for name, values in lists.items())
            for place, lists in self._outside.items()
        }

    def all_terms(self, names: Sequence[str]) -> list[str]:
        """For a variable without data. A long codelist would only be noise."""
        whole = [self.standard[name] for name in names if name in self.standard and self.standard[name].complete]
        return sorted(whole[0].terms) if whole and len(whole[0].terms) <= _SHORT else []

    def external(self, name: str, version: str, kind: str) -> str:
        short = name.upper().replace(" ", "") + ("" if kind == "text" else f".{kind.upper()}")
        title = name if kind == "text" else f"{name}, {kind} codes"
        return self._register(short, CodeList(title, kind, dictionary=_DICTIONARIES.get(name, name), version=version))

    def enumerated(
        self, place: str, label: str, kind: str, decodes: dict[str, str | None], names: Sequence[str]
    ) -> str:
        """The values of the variable at `place`, as part of one of the codelists `names` or else as the study's own."""
        if any(NOT_XML.search(value) for value in decodes):
            raise CheckFailed(
                f"{place} has a term with a control character, which define.xml cannot hold.",
                "Remove it in the export, or recode the value in the spec.",
            )
        name = self._source(list(decodes), names) if kind == "text" else None
        if not name:
            terms = tuple(Term(value, decode) for value, decode in decodes.items())
            return self._register(f"STUDY.{place.partition('.')[2]}", CodeList(label, kind, terms=terms))
        standard = self.standard[name]
        terms = tuple(
            Term(value, decode, standard.terms.get(value) or None, standard.complete and value not in standard.terms)
            for value, decode in decodes.items()
        )
        if outside := [value for value in decodes if value not in standard.terms]:
            self._outside.setdefault(place, {}).setdefault(name, set()).update(outside)
        return self._register(name, CodeList(standard.name, kind, standard.code, terms))

    def _source(self, values: list[str], names: Sequence[str]) -> str | None:
        """None if the values come from several codelists, as those of DSDECOD do."""
        found = {name: self.standard[name].terms.keys() & values for name in names if name in self.standard}
        best = max(found, key=lambda name: len(found[name]), default=None)
        return best if best and all(terms <= found[best] for terms in found.values()) else None

    def _register(self, short: str, codelist: CodeList) -> str:
        if (short, codelist) not in self._oids:
            number = 1 + sum(short == known for known, _ in self._oids)
            namesakes = 1 + sum(codelist.name == known.name for _, known in self._oids)
            oid = self._oids[short, codelist] = f"CL.{short}" + (f".{number}" if number > 1 else "")
            self.defined[oid] = replace(codelist, name=codelist.name + f", subset {namesakes}" * (namesakes > 1))
        return self._oids[short, codelist]


def _outside_note(name: str, standard: Codelist, values: list[str]) -> str:
    listed = ", ".join(values[:10]) + (f" and {len(values) - 10:,} more" if len(values) > 10 else "")
    if not standard.complete:
        return (
            f"Not among the terms of {name} that trialflow holds: {listed}. It holds only part of that codelist, so "
            "these have no NCI code and are not marked as extensions. Import the terminology to settle it."
        )
    if standard.extensible:
        return f"Marked as the sponsor's extension of {name}: {listed}."
    return f"Marked as extending {name}, which is not extensible: {listed}. Explain this in the reviewer's guide."
