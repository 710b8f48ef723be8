"""A lesson for each topic. Every figure, example and answer is read from the study."""

import json
from collections.abc import Callable

from trialflow.markdown import plain, table
from trialflow.sdtm.trace import Link
from trialflow.standards.catalogue import load_standards
from trialflow.training.material import Exercise, Lesson, Material, as_list, raw_cells


def _collected(cell: Link) -> str:
    return " and ".join(
        dict.fromkeys(f"“{plain(raw.value)}” in {plain(raw.place)}" for raw in raw_cells(cell) if raw.value)
    )


def _predict(material: Material, variable: str, count: int) -> tuple[list[list[object]], list[Exercise]]:
    """Worked examples, and exercises on other cells of the same variable."""
    cells = [cell for cell in material.examples(variable, 2 * count) if _collected(cell)]
    worked: list[list[object]] = [
        [variable, ", ".join(filter(None, (raw.value for raw in raw_cells(cell)))), cell.value] for cell in cells[::2]
    ]
    return worked, [
        Exercise(f"The exports have {_collected(cell)}. What is {variable}?", as_list(cell)) for cell in cells[1::2]
    ]


def mapping(material: Material) -> Lesson:
    dataset, mappings = material.dataset, material.mappings()
    labels = {variable.name: variable.label for variable in dataset.variables}
    unused = [each for each in material.spec.unused if each.table in {source.table for source in dataset.sources}]
    parts = [
        "The spec has one entry for each variable: a verb, its parameters and a reason. Both programs are written"
        " from it.",
        table(
            ["Variable", "Label", "Verb", "Reason"],
            [[m.variable, labels[m.variable], m.verb, m.reason] for m in mappings],
        ),
        f"Raw columns are never dropped in silence: the spec lists {len(unused)} of this domain's as unused, each with"
        " a reason.",
    ]
    least = min(mappings, key=lambda each: each.confidence)
    derived = [variable.name for variable in dataset.submitted if variable.origin == "Derived"]
    exercises = [
        Exercise("Which variables are derived, and not collected?", ", ".join(derived) or "None."),
        Exercise(
            "Which entry of spec/spec.xlsx would you check first, and why?",
            f"{least.variable}, which has the least confidence ({least.confidence:g}): {plain(least.reason)}",
        ),
        *_predict(material, mappings[len(mappings) // 2].variable, 1)[1],
    ]
    return Lesson("From raw columns to variables", "read a mapping spec", parts, exercises)


def terminology(material: Material) -> Lesson:
    standards, coded = load_standards(), material.mappings("terminology", "lookup")
    lists = {
        name: known.codelists[0]
        for name in map(str, material.records)
        if (known := standards.variable(material.domain, name))
        and known.codelists
        and known.codelists[0] in standards.codelists
    }
    rows: list[list[object]] = [
        [name, short, standards.codelists[short].code, "yes" if standards.codelists[short].extensible else "no"]
        for name, short in lists.items()
    ]
    pairs = [_predict(material, each.variable, 2) for each in coded[:3]]
    parts = [
        "Sites spell one thing in many ways, and SDTM allows one term for it. A spelling that the spec does not know"
        " is listed, never guessed. Only an extensible codelist may have terms added.",
        table(["Variable", "Codelist", "NCI code", "Extensible"], rows),
        table(["Variable", "Collected", "Submitted"], [row for worked, _ in pairs for row in worked]),
    ]
    exercises = [
        Exercise(
            f"May a sponsor add a term for {name}?",
            f"{answer}".capitalize() + f": {short} is {'' if answer == 'yes' else 'not '}extensible.",
        )
        for name, short, _, answer in rows[-1:]
    ]
    return Lesson(
        "Controlled terminology",
        "tell a collected spelling from its term",
        parts,
        [*exercises, *(each for _, own in pairs for each in own)][:4],
    )


def dates(material: Material) -> Lesson:
    names = [
        each.variable
        for each in material.mappings()
        if each.variable.endswith(("DTC", "DY")) and each.variable != "VISITDY"
    ]
    chosen = [next((name for name in names if name.endswith(end)), None) for end in ("DTC", "DY")]
    pairs = [_predict(material, name, 2) for name in chosen if name]
    partial = sum(int((material.records[name].str.len() < 10).sum()) for name in names if name.endswith("DTC"))
    parts = [
        "Dates are ISO 8601. A date that lacks its day stays partial, and has no study day. The study day is 1 on"
        " RFSTDTC and -1 on the day before: there is no day 0.",
        table(["Variable", "Collected", "Submitted"], [row for worked, _ in pairs for row in worked]),
    ]
    count = Exercise(
        f"How many dates in {material.domain} are partial?", f"{partial:,}: those of fewer than ten characters."
    )
    return Lesson(
        "Dates and study days",
        "work out an ISO date and a study day",
        parts,
        [*(each for _, own in pairs for each in own), count],
    )


def traceability(material: Material) -> Lesson:
    cells = [cell for each in material.mappings() for cell in material.examples(each.variable, 1) if raw_cells(cell)]
    first, *others = sorted(cells, key=lambda cell: -len(raw_cells(cell)))
    parts = [
        "`trialflow trace` follows a cell through each spec entry to the raw cells, and says who approved the spec.",
        as_list(first),
        as_list(material.tracer.sign_off),
    ]
    exercises = [
        Exercise(f"Trace {plain(cell.place)}. Which raw cells does it come from?", as_list(cell))
        for cell in others[:: max(1, len(others) // 3)][:3]
    ]
    return Lesson("Tracing a value", "find the source of any cell", parts, exercises)


def decisions(material: Material) -> Lesson:
    made = material.spec.decisions
    parts = [
        "Where the data cannot settle a question, a person does. These are the study's decisions, for all its domains."
    ]
    for each in made:
        parts += [
            f"**{plain(each.question)}** Rows affected: {each.rows:,}.",
            table(["Option", "For", "Against"], [[o.label, o.pros, o.cons] for o in each.options]),
        ]
    chosen = [(each, next(option for option in each.options if option.id == each.chosen)) for each in made[:3]]
    exercises = [
        Exercise(
            f"Which option did this study take for `{each.id}`, and what does it cost?",
            f"{plain(option.label)}. {plain(option.cons)}",
        )
        for each, option in chosen
    ]
    return Lesson("Decisions and sign-off", "weigh the options of an open decision", parts, exercises)


def conformance(material: Material) -> Lesson:
    counted = material.findings.groupby(["severity", "rule", "message", "remedy"], observed=True).size().reset_index()
    parts = [
        "An error breaks the standard, and holds the package back until it is corrected or waived. A warning or a"
        " note does not."
    ]
    parts.append(
        table(["Severity", "Rule", "Finding", "Remedy", "Times"], counted.to_numpy().tolist())
        if len(counted)
        else f"{material.domain} has no finding."
    )
    errors = int((material.findings["severity"] == "error").sum())
    exercises = [
        Exercise(
            f"Does {material.domain} hold the submission package back?",
            f"{'Yes' if errors else 'No'}: it has {errors} error(s).",
        ),
        *(
            Exercise(f"What should be done about {row.rule}?", plain(row.remedy))
            for row in counted.head(2).itertuples()
        ),
    ]
    return Lesson("Conformance", "act on a finding", parts, exercises)


def double_programming(material: Material) -> Lesson:
    variable = (material.mappings("study_day", "iso_date") or material.mappings())[-1].variable
    parts = [
        f"Two programs make {material.domain}: pandas for production and SQL for QC. They share no derivation code."
        f" Here is {variable} in each.",
        f"````python\n{material.program_step('production.py', variable)}\n````",
        f"````sql\n{material.program_step('qc.sql', variable)}\n````",
    ]
    compared = material.comparison
    exercises = [
        Exercise(
            "How many records were compared, and how many differences were found?",
            f"{compared['records']:,} and {len(compared['differences'])}, by qc/comparison.json.",
        ),
        Exercise(
            f"The spec takes {variable} from the wrong column. Does the comparison notice?",
            "No. Both programs follow the spec, which is why a person signs it off.",
        ),
    ]
    return Lesson("Double programming", "say what the comparison proves", parts, exercises)


def derivations(material: Material) -> Lesson:
    origins = {variable.name: variable.origin for variable in material.dataset.submitted}
    derived = [each for each in material.mappings() if origins[each.variable] == "Derived"] or material.mappings()
    parts = [
        "A derived variable is computed from others, which may be in another dataset. Entries run in the order of"
        " what they read.",
        table(
            ["Variable", "Verb", "Parameters", "Reason"],
            [[m.variable, m.verb, json.dumps(m.params)[:90], m.reason] for m in derived],
        ),
    ]
    exercises = [each for mapping in derived[-3:] for each in _predict(material, mapping.variable, 1)[1]]
    return Lesson("Derivations", "follow a derivation", parts, exercises)


TOPICS: dict[str, Callable[[Material], Lesson]] = {
    "mapping": mapping,
    "terminology": terminology,
    "dates": dates,
    "derivations": derivations,
    "traceability": traceability,
    "decisions": decisions,
    "conformance": conformance,
    "double-programming": double_programming,
}
WORDS = {
    "terminology": r"terminolog|codelist|\bct\b|race|sex|coding|unit",
    "dates": r"date|\bdays?\b|timing|8601",
    "derivations": r"deriv|\bage\b|baseline|usubjid",
    "traceability": r"trac|lineage|audit|source",
    "decisions": r"decision|review|sign|approv",
    "conformance": r"conform|valid|finding|pinnacle|waive",
    "double-programming": r"double|\bqc\b|compar|program",
    "mapping": r"map|spec|overview|intro|basic|variable|demograph",
}
