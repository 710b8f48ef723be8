"""RACE, with other and multiple races, from one column, several columns or a box for each race."""

import re

from trialflow.sdtm.builder.collect import Collector, Input, lookup_params
from trialflow.sdtm.builder.columns import Column, is_code
from trialflow.sdtm.builder.draft import all_of, case, is_in, present, value
from trialflow.sdtm.builder.words import compact, pieces
from trialflow.standards.terminology import codelists, find_term

# Used only when a reviewer chooses the closest term. These follow the origins in the US OMB categories.
_CLOSEST = {
    "ASIAN": "chinese japanese korean filipino vietnamese thai indian pakistani bangladeshi cambodian",
    "BLACK OR AFRICAN AMERICAN": "african afro haitian nigerian ethiopian somali jamaican",
    "WHITE": "european irish italian german polish arab lebanese egyptian iranian",
    "NATIVE HAWAIIAN OR OTHER PACIFIC ISLANDER": "samoan tongan maori chamorro fijian",
    "AMERICAN INDIAN OR ALASKA NATIVE": "navajo cherokee inuit mayan",
}
_SEVERAL = ("multiple", "mixed", "mixedrace", "multiracial", "biracial", "morethanonerace", "twoormoreraces")
_RACE_WORD = re.compile(r"(?i)^(?:.*[._])??(?:dm_?)?c?race[\W_]*")


def collect_race(collector: Collector) -> None:
    found, typed = _collected(collector), collector.input("RACEOTH")
    if not found:
        return
    column, ask = found.column, collector.context.questions.ask
    races = {text: _races(column.decoded(text)) for text in column.counts}
    codes = [text for text in races if is_code(column.decoded(text))]
    several = [text for text in races if len(races[text]) > 1 or compact(column.decoded(text)) in _SEVERAL]
    others = [text for text in races if text not in (*codes, *several) and races[text] in ([], ["OTHER"])]
    values: dict[str, str | None] = {
        term: term for term in codelists()["RACE"].terms if term not in map(str.upper, races)
    }
    values |= {text: terms[0] for text, terms in races.items() if len(terms) == 1}
    values |= collector.undecoded(found, codes, ["RACE"]) if codes else {}
    values |= dict.fromkeys(others, "OTHER")
    if several:
        answer = ask("race_multiple", column.rows(several), "multiple_supp")
        fixed = {"multiple_supp": "MULTIPLE", "other_supp": "OTHER"}
        values |= {text: fixed.get(answer) or [*races[text], "OTHER"][0] for text in several}
    closest = bool(others) and ask("race_other", column.rows(others), "other_supp") == "closest"
    why = f"{found.why} Recoded to RACE."
    race = collector.add(
        "_RACE" if closest else "RACE", "terminology", why, found.confidence, **lookup_params(found.ref, values)
    )
    if others or typed:
        texts = _other_text(
            collector, found, typed, [t for t in (*others, *several) if _has_own_words(column.decoded(t))]
        )
        if closest:
            near = {text: term for text in texts if (term := _closest(text))}
            why = "The closest standard term to the subject's own words, as decided."
            cases = [case(is_in(race, "OTHER"), race)]
            if texts:
                guess = collector.add(
                    "_CLOSEST", "lookup", why, 0.6, **lookup_params("RACEOTH", near), list_unmatched=False
                )
                cases = [case(all_of(is_in(race, "OTHER"), present(guess)), guess)]
            collector.add("RACE", "condition", why, 0.6, cases=cases, otherwise=race)
    for index in range(max((len(races[text]) for text in several), default=0)):
        nth = {text: races[text][index] for text in several if len(races[text]) > index}
        why = "Each of a subject's several races."
        name = collector.add(
            f"RACE{index + 1}", "lookup", why, 0.9, **lookup_params(found.ref, nth), list_unmatched=False
        )
        collector.draft.mark_supplemental(name, f"Race {index + 1}")


def _other_text(collector: Collector, found: Input, typed: Input | None, own_words: list[str]) -> list[str]:
    """Map RACEOTH, and return the texts that it can hold."""
    cases = [case(present(typed.ref), typed.ref)] if typed else []
    cases += [
        case(is_in(found.ref, text), value(found.column.decoded(text)))
        for text in own_words
        if text in found.column.decodes
    ]
    if plain := [text for text in own_words if text not in found.column.decodes]:
        cases.append(case(is_in(found.ref, *plain), found.ref))
    if not cases:
        return []
    collector.add(
        "RACEOTH", "condition", "The subject's own words for a race that is not a standard term.", 0.9, cases=cases
    )
    collector.draft.mark_supplemental("RACEOTH", "Race, Other")
    return [*(typed.column.counts if typed else []), *map(found.column.decoded, own_words)]


def _parts(text: str) -> list[str]:
    if find_term(text, ["RACE"]):
        return [text]
    return [part.strip() for part in re.split(r"(?i)[;,/|&+]|\band\b", text) if part.strip()]


def _races(text: str) -> list[str]:
    """The standard terms in a cell. A part that is no term counts as OTHER, if another part is one."""
    terms = [find_term(part, ["RACE"]) for part in _parts(text)]
    return list(dict.fromkeys(term or "OTHER" for term in terms)) if any(terms) else []


def _has_own_words(text: str) -> bool:
    return compact(text) not in _SEVERAL and not all(find_term(part, ["RACE"]) for part in _parts(text))


def _closest(text: str) -> str | None:
    words = {word.lower() for word in pieces(text)}
    terms = {term for term, origins in _CLOSEST.items() if words & set(origins.split())}
    terms |= {term for word in words if (term := find_term(word, ["RACE"])) in _CLOSEST}
    return terms.pop() if len(terms) == 1 else None


def _collected(collector: Collector) -> Input | None:
    """One text for each subject, with several races joined by semicolons."""
    layout = collector.layout
    matched = [match.column for field, match in layout.matches.items() if field in ("RACE", "RACEOTH")]
    candidates = [column for column in (*layout.free, *matched) if not column.pinned]
    candidates.sort(key=lambda column: column.name)
    boxes = {column: term for column in candidates if (term := _box(column))}
    numbered = [c for c in candidates if re.fullmatch(r"(?i)(.*[._])?(dm)?race[_ ]?\d", c.name) and c not in boxes]
    if len(boxes) < 2 and len(numbered) < 2:
        return collector.input("RACE")
    for field in ("RACE", "RACEOTH"):
        if layout.column(field) in boxes:
            del layout.matches[field]
    typed = [
        c for c in layout.free if c not in boxes and re.search(r"(?i)race.*(oth|spec|sp$|te?xt)", c.name + c.label)
    ]
    if typed and "RACEOTH" not in layout.matches:
        collector.inputs["RACEOTH"] = Input(typed[0].ref, typed[0], f"From {typed[0].name}.", 0.75)
    columns = list(boxes) if len(boxes) > 1 else numbered
    tables = {c: {t: _ticked(c, t, boxes[c]) if c in boxes else c.decoded(t) for t in c.counts} for c in columns}
    why = f"From {', '.join(column.name for column in columns)}: a column for each race."
    parts = []
    for index, (column, values) in enumerate(tables.items(), 1):
        usual = {text: _ticked(column, text, boxes[column]) for text in ("0", "1")} if column in boxes else {}
        parts.append(collector.add(f"_RACE_{index}", "lookup", why, 0.8, **lookup_params(column.ref, usual | values)))
    joined = collector.add("_RACES", "concat", "The races that were chosen.", parts=parts, separator="; ")
    counts: dict[str, int] = {}
    for cells, rows in layout.table.frame[[c.name for c in columns]].value_counts(dropna=False).items():
        chosen = [tables[column].get(cell) for column, cell in zip(columns, cells, strict=True)]  # type: ignore[call-overload]
        if text := "; ".join(filter(None, chosen)):
            counts[text] = counts.get(text, 0) + rows
    return Input(joined, Column(layout.name, columns[0].name, dict(sorted(counts.items()))), why, 0.8)


def _box(column: Column) -> str | None:
    """The race that a column of ticks stands for."""
    if not all(text in ("0", "1") or find_term(text, ["NY"]) for text in column.counts):
        return None
    in_name = _RACE_WORD.sub("", column.name)
    in_label = re.sub(r"(?i)^race\W*(choice\W*)?|\)$", "", column.label)
    about_race = "race" in f"{column.name} {column.label}".lower()
    term = find_term(in_name, ["RACE"]) or find_term(in_label, ["RACE"])
    if not term and about_race and len(in_name) > 1:
        starting = {t for t in codelists()["RACE"].terms if compact(t).startswith(compact(in_name))}
        term = starting.pop() if len(starting) == 1 else None
    return term if about_race or term in _CLOSEST else None


def _ticked(column: Column, text: str, race: str) -> str | None:
    return race if text == "1" or find_term(column.decoded(text), ["NY"]) == "Y" else None
