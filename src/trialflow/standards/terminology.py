"""Codelists, and finding the term that a collected value stands for."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path

import iso3166

from trialflow.documents import read_document
from trialflow.standards.built_in import codelists

UNIT_CODELISTS = ("UNIT", "VSRESU")
# The codelists to which collected values are mapped. Tests are recognised in another way, and results are kept.
MAPPED_CODELISTS = (
    *("NY", "SEX", "RACE", "ETHNIC", "AGEU", "ARMNULRS", "AESEV", "OUT", "ACN", "STENRF", "ND", "NRIND", "POSITION"),
    *("LAT", "EPOCH", "DSCAT", "DSSCAT", "NCOMPLT", "PROTMLST", "OTHEVENT", "VSRESU", "CNTMODE", "ROUTE", "FRM"),
    *("FREQ", "LOC", "SPECTYPE", "UNIT", "COUNTRY"),
)

_COUNTRY_SPELLINGS = {
    "USA": ["united states", "us", "america"],
    "GBR": ["united kingdom", "uk", "great britain", "england", "scotland", "wales"],
    "CZE": ["czech republic"],
    "KOR": ["south korea", "republic of korea"],
    "NLD": ["the netherlands", "netherlands"],
    "RUS": ["russia"],
    "TUR": ["turkey"],
    "TWN": ["taiwan"],
    "VNM": ["vietnam"],
}
# Words that a form adds around a term, as in "Mild Adverse Event" or "Drug withdrawn (study drug)".
_PADDING = re.compile(r"\b(adverse event|ae|study|the|position|route|use|administration)\b")
_LEAD_IN = re.compile(
    r"^(the )?(subject|patient|participant|pt)\.? (was |is |has )?|^((discontinued|withdrawn) )?due to "
)


@cache
def synonyms(codelist: str) -> dict[str, list[str]]:
    if codelist == "COUNTRY":
        spellings = {
            country.alpha3: [country.name, country.alpha2, *_COUNTRY_SPELLINGS.get(country.alpha3, [])]
            for country in iso3166.countries
        }
        return spellings | {"NAM": ["namibia"]}  # In an export, NA is far more often "not available".
    return _synonym_file().get(codelist, {})


def find_term(value: str, names: Iterable[str]) -> str | None:
    """The term of these codelists that `value` spells, or None. Nothing is matched by mere similarity."""
    return _find_term(value, tuple(names))


@lru_cache(maxsize=2**16)
def _find_term(value: str, names: tuple[str, ...]) -> str | None:
    for name in names:
        index = _index(name)
        if name in UNIT_CODELISTS:
            # By case alone, G/L is giga per litre in haematology and grams per litre elsewhere.
            found = {index.get(_unit_key(value))} if value != "G/L" else set()
        else:
            whole = index.get(_key(value))
            found = {whole} if whole else {index.get(_key(part)) for part in _readings(value)}
        found.discard(None)
        if len(found) == 1:
            return found.pop()
    return None


def likely_codelists(values: dict[str, int], share: float = 0.8) -> list[str]:
    """The codelists that know at least `share` of the counted values, best first."""
    total = sum(values.values())
    known = {name: sum(n for value, n in values.items() if find_term(value, [name])) for name in MAPPED_CODELISTS}
    likely = [name for name, count in known.items() if total and count >= share * total]
    if any(known[name] >= known["UNIT"] for name in likely if name not in UNIT_CODELISTS):
        likely = [name for name in likely if name != "UNIT"]  # It repeats dose forms and units of age.
    return sorted(likely, key=lambda name: (-known[name], len(codelists()[name].terms)))


@cache
def _synonym_file() -> dict[str, dict[str, list[str]]]:
    return read_document(Path(__file__).with_name("synonyms.yaml"))


@cache
def _index(name: str) -> dict[str, str]:
    key = _unit_key if name in UNIT_CODELISTS else _key
    spelled = {key(spelling): term for term, spellings in synonyms(name).items() for spelling in spellings}
    return spelled | {key(term): term for term in codelists()[name].terms}


def _readings(value: str) -> list[str]:
    """The parts of "1 - Mild", "Oral (PO)" or "Mild Adverse Event" that could be the term."""
    text = value.lower().replace("_", " ")
    readings = [_PADDING.sub(" ", text), _LEAD_IN.sub("", text)]
    if coded := re.fullmatch(r"(?:grade )?\w{1,3}\s*(?:[=:.)]|\s-|(?<=\d)-|(?<=\d)\s)\s*(.+)", text):
        readings.append(coded[1])
    if glossed := re.fullmatch(r"([^()]+)\(([^()]+)\)", text):
        # The bracket may qualify the term, as in "Recovered (with sequelae)", so it must be a code or agree.
        readings += [glossed[1]] if len(glossed[2]) <= 4 else []
        readings += [glossed[2]] if len(glossed[1].strip()) <= 4 else []
    return readings


def _key(value: str) -> str:
    words = re.findall(r"[^\W_]+|[<>+?]", unicodedata.normalize("NFKC", value).lower())
    return "".join(word for word in words if word != "or")


def _unit_key(value: str) -> str:
    text = re.sub("(?<=10)([⁰¹²³⁴-⁹]+)", r"^\1", value)
    text = unicodedata.normalize("NFKC", text.replace("º", "")).lower().replace("μ", "u")
    text = re.sub(r"[\s°\[\]]|\.$", "", text)
    return re.sub(r"^[x×*]?10(?:\^|\*\*?|e)(\d+)", r"10^\1", text)
