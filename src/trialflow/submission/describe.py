"""What define.xml is to say, from the spec, the standards and the datasets themselves."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.sdtm.outputs import Output, outputs
from trialflow.sdtm.plan import make_plan
from trialflow.sdtm.spec import Dataset, Spec, Variable
from trialflow.sdtm.study import Study
from trialflow.settings import SETTINGS_FILE
from trialflow.standards import catalogue
from trialflow.submission.codelists import Codelists
from trialflow.submission.metadata import Define, Item, ItemGroup, Method, Origin, Where, value_selector
from trialflow.submission.shapes import as_text, distinct, shape_of, unique_keys
from trialflow.submission.wording import Wording
from trialflow.tables.compact import read_compact

_CLASS_ORDER = ("TRIAL DESIGN", "SPECIAL PURPOSE", "INTERVENTIONS", "EVENTS", "FINDINGS", "FINDINGS ABOUT")
_SUPPLEMENTAL_KEYS = ["STUDYID", "RDOMAIN", "USUBJID", "IDVAR", "IDVARVAL", "QNAM"]
_DECODED_BY = {
    "--TESTCD": "--TEST",
    "--TPTNUM": "--TPT",
    "VISITNUM": "VISIT",
    "ARMCD": "ARM",
    "ACTARMCD": "ACTARM",
    "QNAM": "QLABEL",
}
# The standard gives these no codelist, but each study has its own.
_STUDY_TERMS = {*_DECODED_BY, *_DECODED_BY.values(), "--CAT", "--SCAT", "--REL", "--TOXGR"} - {"QLABEL"}
_MEDDRA = ("LLT", "LLTCD", "DECOD", "PTCD", "HLT", "HLTCD", "HLGT", "HLGTCD", "BODSYS", "BDSYCD", "SOC", "SOCCD")
# SDTMIG leaves the dictionary of most of these to the sponsor. These are the ones that regulators ask for.
_CODED = {domain + part: "MedDRA" for domain in ("AE", "CE", "MH") for part in _MEDDRA}
_CODED |= dict.fromkeys(("CMDECOD", "CMCLAS", "CMCLASCD"), "WHODrug")
_KEY_NOUNS = {
    "--TESTCD": "test",
    "--TERM": "reported term",
    "--TRT": "treatment",
    "--DECOD": "standardized term",
    "--CAT": "category",
    "--DTC": "date",
    "--STDTC": "start date",
    "--ENDTC": "end date",
    "--TPTNUM": "time point",
    "VISITNUM": "visit",
    "RDOMAIN": "",
    "IDVAR": "",
    "IDVARVAL": "parent record",
    "QNAM": "qualifier",
    "STUDYID": "",
    "USUBJID": "subject",
}
_QUALIFIER_COMMENTS = {
    "RDOMAIN": "The dataset of the parent record.",
    "IDVAR": "The variable that identifies the parent record. Blank where a subject has only one.",
    "IDVARVAL": "The value of IDVAR in the parent record.",
    "QNAM": "The name of the supplemental variable in the spec.",
    "QLABEL": "The label of the supplemental variable in the spec.",
    "QORIG": "The origin of the supplemental variable in the spec.",
}

Setting = TypeVar("Setting")


@dataclass(frozen=True)
class Description:
    """`notes` are remarks on datasets and variables, and `uncoded` the variables that lack each dictionary."""

    define: Define
    notes: dict[str, str]
    uncoded: dict[str, list[str]]


def describe(
    study: Study, spec: Spec, datasets: Path, *, created: str, draft: bool, documents: list[str]
) -> Description:
    _check_places(study, spec)
    standards = catalogue.load_standards(study.folder)
    shared = _Shared(study, standards, Wording(make_plan(spec, study.registry)), Codelists(standards.codelists))
    parents = {dataset.name: dataset for dataset in spec.submitted}
    groups = [
        _Describer(
            shared, output, parents[output.name.removeprefix("SUPP")], read_compact(datasets / output.file)
        ).group()
        for output in outputs(spec)
    ]
    rank = {kind: index for index, kind in enumerate(_CLASS_ORDER)}
    define = Define(
        study=spec.study,
        title=study.settings.title or spec.study,
        sponsor=study.settings.submission.sponsor,
        created=created,
        draft=draft,
        study_oid=f"STDY.{re.sub(r'[^A-Za-z0-9_.-]', '_', spec.study)}",
        version_oid=f"MDV.{spec.hash[:12]}",
        guide_version=spec.standards.get("SDTMIG", standards.versions["SDTMIG"]),
        terminology_version=standards.versions["SDTM terminology"],
        documents=documents,
        datasets=sorted(groups, key=lambda group: (rank.get(group.kind, len(rank)), group.name)),
        codelists=dict(sorted(shared.codelists.defined.items())),
        methods={oid: Method(f"Derivation of {oid.removeprefix('MT.')}", text) for text, oid in shared.methods.items()},
        comments={oid: text for text, oid in shared.comments.items()},
    )
    return Description(define, dict(sorted((shared.notes | shared.codelists.notes).items())), shared.uncoded)


def _check_places(study: Study, spec: Spec) -> None:
    places = [dataset.name for dataset in spec.submitted]
    places += [f"{d.name}.{variable.name}" for d in spec.submitted for variable in (*d.submitted, *d.qualifiers)]
    for setting in ("collected_by", "crf_pages"):
        for place in getattr(study.settings.submission, setting):
            if place not in places:
                cause = f"submission.{setting} names {place}, which is not in the spec.{suggest(place, places)}"
                raise InputError(cause, "Name a dataset, as AE, or a variable, as AE.AETERM.", file=SETTINGS_FILE)


@dataclass
class _Shared:
    """What all datasets draw on and add to. Methods and comments are keyed by their text, so that each is said once."""

    study: Study
    standards: catalogue.Standards
    wording: Wording
    codelists: Codelists
    methods: dict[str, str] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    uncoded: dict[str, list[str]] = field(default_factory=dict)


class _Describer:
    """One dataset. `parent` is the spec's dataset that gives it: AE for both AE and SUPPAE."""

    def __init__(self, shared: _Shared, output: Output, parent: Dataset, frame: pd.DataFrame) -> None:
        self.shared, self.output, self.parent, self.frame = shared, output, parent, frame
        self.name, self.settings = output.name, shared.study.settings.submission
        self.domain = shared.study.domains.get(output.name)
        self.standard = shared.standards.datasets.get("SUPPQUAL" if output.is_supplemental else output.name)

    def group(self) -> ItemGroup:
        known = self.standard or self.domain
        if not known:
            raise InputError(
                f"{self.name} is not a known domain, so define.xml cannot give its class.",
                "Describe it under sdtm.domains in study.yaml.",
            )
        items = [self._item(variable) for variable in self.output.variables]
        keys, remark = self._keys({item.name for item in items if not item.no_data})
        if self.frame.empty:
            remark = self.shared.notes[self.name] = "The dataset has no records, and is not submitted."
        return ItemGroup(
            oid=f"IG.{self.name}",
            name=self.name,
            label=self.output.label,
            domain=self.parent.name,
            kind=known.kind.upper(),
            structure=self._structure(keys),
            standard=bool(self.standard),
            file=None if self.frame.empty else f"{self.name.lower()}.xpt",
            comment=self._comment(self.name, remark),
            keys=keys,
            items=items,
        )

    def _structure(self, keys: list[str]) -> str:
        """The keys in words, from the topic to the subject."""
        topic = self.domain.topic if self.domain else "QNAM"
        ordered = sorted(keys, key=lambda key: (key == "USUBJID", key != topic))
        nouns = (_KEY_NOUNS.get(self._generic(key), self.output.labels[key].lower()) for key in ordered)
        return " per ".join(["One record", *filter(None, nouns)])

    def _keys(self, filled: set[str]) -> tuple[list[str], str]:
        wanted = _SUPPLEMENTAL_KEYS if self.output.is_supplemental else ["STUDYID", *self.parent.keys]
        natural = [key for key in dict.fromkeys(wanted) if key in filled]
        keys = unique_keys(self.name, self.frame, natural)
        if keys == natural:
            return keys, ""
        added = ", ".join(keys[len(natural) :])
        self.shared.notes[self.name] = f"Some records agree in {', '.join(natural)}, so the keys also have {added}."
        return keys, self.shared.notes[self.name]

    def _item(self, variable: Variable) -> Item:
        name, values = variable.name, distinct(self.frame[variable.name])
        facts = self._facts(name)
        item = Item(
            oid=f"IT.{self.name}.{name}",
            name=name,
            label=variable.label,
            shape=shape_of(name, variable.type == "Num", values),
            mandatory=facts.core == "Req",
            role=facts.role or None,
            no_data=not values and not self.frame.empty,
        )
        item = replace(item, codelist=self._codelist(item, values))
        if self.output.is_supplemental and name == "QVAL" and values:
            return replace(item, values=self._qualifiers(item))
        item = self._with_origin(item, self._source_of(variable))
        return replace(item, values=self._value_level(item, variable.type == "Num"))

    def _facts(self, name: str) -> catalogue.Variable:
        facts = self.shared.standards.variable(self.name, name)
        own = self.domain.variables.get(name) if self.domain else None
        if not own:
            return facts or catalogue.Variable("", "Char", "Perm")
        if not facts or facts.core == "Model":
            facts = replace(facts or catalogue.Variable("", own.type, own.core), core=own.core)
        return replace(facts, codelists=facts.codelists or tuple(own.codelists))

    def _generic(self, name: str) -> str:
        return f"--{name[2:]}" if name.startswith(self.name) else name

    def _source_of(self, variable: Variable) -> Variable | None:
        """The variable of the spec whose mappings fill this one."""
        if not self.output.is_supplemental:
            return variable
        if variable.name == "QVAL":
            return self.parent.qualifiers[0]
        return next((v for v in self.parent.submitted if v.name == variable.name in ("STUDYID", "USUBJID")), None)

    def _with_origin(self, item: Item, source: Variable | None) -> Item:
        wording, place = self.shared.wording, item.oid.removeprefix("IT.")
        assigned = Origin("Assigned", "Sponsor")
        if not source or wording.verbs(self.parent.name, source.name) <= {"not_collected"}:
            remark = _QUALIFIER_COMMENTS.get(item.name, "The study's exports do not hold this variable.")
            return replace(item, origin=assigned, comment=self._comment(place, remark))
        text, empty = wording.explain(self.parent.name, source.name), "No record has a value.\n" * item.no_data
        if source.origin == "Derived":
            method = self.shared.methods.setdefault(text, f"MT.{place}")
            return replace(
                item, origin=Origin("Derived", "Sponsor"), method=method, comment=self._comment(place, empty)
            )
        origin = assigned
        if source.origin == "Collected":
            collector = self._setting(self.settings.collected_by, source) or "Investigator"
            pages = self._setting(self.settings.crf_pages, source) if collector != "Vendor" else None
            origin = Origin(
                "Collected", collector, " ".join(map(str, pages or [])) if self.settings.annotated_crf else ""
            )
        return replace(item, origin=origin, comment=self._comment(place, empty + text))

    def _setting(self, places: Mapping[str, Setting], variable: Variable) -> Setting | None:
        return places.get(f"{self.parent.name}.{variable.name}", places.get(self.parent.name))

    def _comment(self, place: str, text: str) -> str | None:
        return self.shared.comments.setdefault(text.strip(), f"COM.{place}") if text else None

    def _codelist(self, item: Item, values: list[str]) -> str | None:
        facts, codelists, place = self._facts(item.name), self.shared.codelists, f"{self.name}.{item.name}"
        if "COUNTRY" in facts.codelists:
            return codelists.external("ISO 3166", "3166-1 alpha-3", "text")
        dictionary = _CODED.get(item.name, facts.format)
        if dictionary in ("MedDRA", "WHODrug", "LOINC"):
            if version := dict[str, str](self.settings.dictionaries.items()).get(dictionary):
                return codelists.external(dictionary, version, item.shape.type)
            if values:
                self.shared.uncoded.setdefault(dictionary, []).append(place)
            return None
        names = ("DOMAIN",) if item.name == "DOMAIN" else facts.codelists
        generic = self._generic(item.name)
        if not values and item.shape.type == "text":
            values = [self.parent.name] if names == ("DOMAIN",) else codelists.all_terms(names)
        # A codelist of results holds for some tests only, so it is given at the value level.
        if not values or generic == "--STRESC" or not (names or generic in _STUDY_TERMS):
            return None
        return codelists.enumerated(place, item.label, item.shape.type, self._decodes(item.name, values), names)

    def _decodes(self, name: str, values: list[str]) -> dict[str, str | None]:
        """There are decodes only if every value has exactly one."""
        if name in ("DOMAIN", "RDOMAIN"):
            return dict.fromkeys(values, self.parent.label)
        other = _DECODED_BY.get(self._generic(name), "").replace("--", self.name)
        if other in self.frame:
            pairs = self.frame[[name, other]].dropna().drop_duplicates()
            decodes = {as_text(value): as_text(decode) for value, decode in pairs.to_numpy()}
            if len(pairs) == len(decodes) and all(decodes.get(value) for value in values):
                return {value: decodes[value] for value in values}
        return dict.fromkeys(values)

    def _value_level(self, item: Item, numeric: bool) -> list[Item]:
        selector = value_selector(self.name, item.name)
        if not selector or selector not in self.frame:
            return []
        labels, names = self._decodes(selector, distinct(self.frame[selector])), self._facts(item.name).codelists
        is_result, entries = item.name.endswith(("ORRES", "STRESC")), []
        for chosen, values in self._values_by(selector, item.name).items():
            shape = shape_of(item.name, numeric, values, result=is_result)
            codelist = None
            if names and shape.type == "text" and (not is_result or self._are_terms(values, names)):
                place = f"{self.name}.{item.name}"
                codelist = self.shared.codelists.enumerated(place, item.label, "text", dict.fromkeys(values), names)
            entry = self._entry(item, selector, chosen, labels.get(chosen) or chosen)
            entries.append(replace(entry, shape=shape, codelist=codelist, comment=None))
        return entries

    def _are_terms(self, values: list[str], names: tuple[str, ...]) -> bool:
        known = self.shared.standards.codelists
        return any(name in known and known[name].terms.keys() >= set(values) for name in names)

    def _qualifiers(self, item: Item) -> list[Item]:
        found = self._values_by("QNAM", item.name)
        return [
            self._with_origin(
                replace(
                    self._entry(item, "QNAM", qualifier.name, qualifier.label),
                    shape=shape_of(qualifier.name, False, found[qualifier.name], result=qualifier.type == "Num"),
                ),
                qualifier,
            )
            for qualifier in self.parent.qualifiers
            if qualifier.name in found
        ]

    def _values_by(self, selector: str, name: str) -> dict[str, list[str]]:
        pairs = self.frame[[selector, name]].dropna().drop_duplicates()
        found = {as_text(chosen): distinct(column) for chosen, column in pairs.groupby(selector)[name]}
        return {chosen: values for chosen, values in found.items() if chosen and values}

    def _entry(self, item: Item, selector: str, chosen: str, label: str) -> Item:
        # Distinct values must give distinct OIDs, so an odd character is spelt by its number.
        tag = re.sub(r"[^A-Za-z0-9_]", lambda match: f"-{ord(match[0]):X}-", chosen)
        where = Where(f"WC.{self.name}.{selector}.{tag}", selector, chosen)
        return replace(item, oid=f"{item.oid}.{tag}", label=label, role=None, where=where)
