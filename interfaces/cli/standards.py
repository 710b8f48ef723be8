"""`trialflow standards` and `trialflow lookup`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from trialflow.errors import CheckFailed
from trialflow.interfaces.cli.terminal import print_table, say

app = typer.Typer(help="Import CDISC standards, and list those in use.", no_args_is_help=True)

ForStudy = Annotated[
    Path | None,
    typer.Option("--study", exists=True, file_okay=False, help="Use this study's standards/ folder, not only yours."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@app.command("import")
def import_(
    files: Annotated[list[Path], typer.Argument(help="NCI terminology (text, .gz, xlsx) or CDISC Library exports.")],
    study: Annotated[
        Path | None, typer.Option(exists=True, file_okay=False, help="Store them in this study, not for all of yours.")
    ] = None,
    version: Annotated[str | None, typer.Option(help="The version, if the files do not state it.")] = None,
) -> None:
    """Load a full terminology file, or a guide's datasets and variables."""
    from trialflow.standards.importing import read_standards
    from trialflow.standards.store import save, store_folder

    # All are read before any is stored, so that a bad file changes nothing.
    for imported in [each for file in files for each in read_standards(file, version)]:
        path = save(imported, store_folder(study))
        say(f"{imported.standard} {imported.version}: {imported.contents}, stored in {path}")


@app.command("list")
def list_(study: ForStudy = None, as_json: AsJson = False) -> None:
    """Show the versions in use, and where each import is stored."""
    from trialflow.standards.catalogue import imports_in_use, load_standards

    versions = load_standards(study).versions
    fields = ("standard", "version", "contents", "source", "sha256")
    imports = [
        {name: getattr(each, name) for name in fields} | {"stored": str(path)}
        for path, each in imports_in_use(study).items()
    ]
    if as_json:
        typer.echo(json.dumps({"versions": versions, "imports": imports}, indent=2))
        return
    say(f"In use: {_spell(versions)}.")
    for each in imports:
        say(f"{each['standard']} {each['version']}: {each['contents']}")
        say(f"  from {each['source']}, SHA-256 {each['sha256'][:12]}, stored in {each['stored']}")
    if not imports:
        say(
            "All are built in. The largest codelists hold only common terms until you run `trialflow standards import`."
        )


def lookup(
    query: Annotated[list[str], typer.Argument(help="A dataset, variable, codelist, term or NCI code, or any words.")],
    study: ForStudy = None,
    limit: Annotated[int, typer.Option(min=1, help="The most matches to show.")] = 40,
    as_json: AsJson = False,
) -> None:
    """Look something up in SDTMIG and the terminology."""
    from trialflow.standards.lookup import look_up

    found = look_up(" ".join(query), study)
    shown = found.matches[:limit]
    if as_json:
        typer.echo(json.dumps(vars(found) | {"total": len(found.matches), "matches": shown}, indent=2))
    elif shown:
        _print_matches(shown)
        if len(found.matches) > limit:
            say(f"These are {limit} of {len(found.matches):,} matches. Add a word, or raise --limit.")
        say(f"From {_spell(found.versions)}.")
    if not shown:
        remedy = "Try fewer words. The largest codelists are whole only after `trialflow standards import`."
        raise CheckFailed(f"nothing matches in {_spell(found.versions)}.", remedy)


def _print_matches(matches: list[dict[str, Any]]) -> None:
    by_kind = {
        kind: [each for each in matches if each["kind"] == kind] for kind in ("dataset", "variable", "codelist", "term")
    }
    for dataset in by_kind["dataset"]:
        say(f"Dataset {dataset['name']}: {dataset['label']} ({dataset['class']})")
        _print_variables(dataset.get("variables", []))
    _print_variables(by_kind["variable"])
    for codelist in by_kind["codelist"]:
        kind = ("extensible" if codelist["extensible"] else "closed") + (
            "" if codelist["complete"] else ", common terms only"
        )
        say(f"Codelist {codelist['name']} ({codelist['code']}): {codelist['label']}, {kind}")
        if codelist.get("terms"):
            print_table(["Term", "NCI code"], [list(term) for term in codelist["terms"].items()])
    if terms := by_kind["term"]:
        print_table(
            ["Term", "NCI code", "Codelist"], [[each["name"], each["code"], each["codelist"]] for each in terms]
        )


def _print_variables(variables: list[dict[str, Any]]) -> None:
    keys = ("dataset", "name", "label", "type", "core", "role")
    rows = [[*(each[key] for key in keys), ", ".join(each["codelists"]) or each["format"]] for each in variables]
    if rows:
        print_table(["Dataset", "Variable", "Label", "Type", "Core", "Role", "Codelist or format"], rows)


def _spell(versions: dict[str, str]) -> str:
    return ", ".join(map(" ".join, versions.items()))
