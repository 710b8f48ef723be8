"""The lesson that each kind of learner gets beside the topic."""

import json
from collections.abc import Callable

from trialflow.markdown import plain, table
from trialflow.training.material import Exercise, Lesson, Material


def consumer(material: Material) -> Lesson:
    dataset, records = material.dataset, material.records
    shown = records.dropna(axis=1, how="all").iloc[:4, 2:10]
    subject = records["USUBJID"].iloc[len(records) // 2]
    parts = [
        f"{dataset.name} is {plain(dataset.label)}. Here it has {len(records):,} records of {records.shape[1]}"
        f" variables, ordered by {', '.join(dataset.keys)}.",
        table(list(map(str, shown)), shown.astype(object).where(shown.notna(), "").to_numpy().tolist()),
    ]
    exercises = [
        Exercise(
            f"Open sdtm/{dataset.name.lower()}.parquet. How many subjects have a record?",
            f"{records['USUBJID'].nunique():,}",
        ),
        Exercise(f"How many records has subject {plain(subject)}?", f"{(records['USUBJID'] == subject).sum():,}"),
    ]
    return Lesson(f"Reading {dataset.name}", f"answer a question from {dataset.name}", parts, exercises)


def operator(material: Material) -> Lesson:
    problems, tables = material.problems, sorted({source.table for source in material.dataset.sources})
    parts = [
        f"`trialflow sdtm STUDY --draft` makes {material.domain} from the raw table(s) {plain(', '.join(tables))}."
        " After each run, read qc/problems.csv for values that could not be mapped, and qc/unmapped_rows.csv for rows"
        " that gave no record.",
        table(
            ["File", "Line", "Value", "Reason"],
            problems[["file", "line", "value", "reason"]].head(5).fillna("").to_numpy().tolist(),
        )
        if len(problems)
        else f"Every value of {material.domain} could be mapped.",
    ]
    exercises = [
        Exercise(
            f"How many values of {material.domain} need a query to the site?", f"{len(problems):,}, by qc/problems.csv."
        ),
        Exercise(
            "A run without --draft exits with code 3. What now?",
            "It waits for a sign-off. Give that with `trialflow review`.",
        ),
    ]
    return Lesson("Running and checking", "run the pipeline and read what it lists", parts, exercises)


def builder(material: Material) -> Lesson:
    mappings = material.mappings()
    entry, asked = (
        (material.mappings("iso_date") or mappings)[0],
        (material.mappings("study_day", "copy") or mappings)[-1],
    )
    parts = [
        "An entry is data, and is never evaluated as code. `trialflow spec verbs` lists the verbs. Edit"
        " spec/spec.xlsx and load it with `trialflow review --spec`.",
        f"````json\n{json.dumps(entry.model_dump(exclude_none=True), indent=2)}\n````",
    ]
    exercises = [
        Exercise(
            f"Write the verb and parameters for {asked.variable}.",
            f"````json\n{json.dumps({'verb': asked.verb, 'params': asked.params})}\n````",
        ),
        Exercise(
            f"Which verbs does {material.domain} use?",
            plain(", ".join(sorted({each.verb for each in material.dataset.mappings}))),
        ),
    ]
    return Lesson("Writing spec entries", "write and change an entry", parts, exercises)


def architect(material: Material) -> Lesson:
    def reads(name: str) -> list[str]:
        own = next(dataset for dataset in material.spec.datasets if dataset.name == name)
        return sorted({each.params["dataset"] for each in own.mappings if each.verb == "aggregate"} - {name})

    graph = {dataset.name: reads(dataset.name) for dataset in material.spec.submitted}
    readers = [name for name, needed in graph.items() if material.domain in needed]
    parts = [
        f"The spec, `{material.spec.hash[:12]}`, is the one source of both programs, the datasets and define.xml. A"
        " sign-off binds to that hash, so new data runs unattended and a changed mapping does not.",
        table(["Dataset", "Reads from"], [[name, ", ".join(needed)] for name, needed in graph.items()]),
    ]
    exercises = [
        Exercise(
            f"A value in {material.domain} is corrected. Which other datasets read it directly?",
            ", ".join(readers) or "None.",
        ),
        Exercise(
            "The export gains a column. Does the sign-off still hold?",
            "No. The column is mapped or listed as unused, and either changes the spec's hash.",
        ),
    ]
    return Lesson("Design and change control", "say what a change affects", parts, exercises)


LEVELS: dict[str, Callable[[Material], Lesson]] = {
    "consumer": consumer,
    "operator": operator,
    "builder": builder,
    "architect": architect,
}
