"""`trialflow profile`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from trialflow.interfaces.cli.terminal import print_table, say

_VALUES_SHOWN = 5


def profile(
    file: Annotated[Path, typer.Argument(help="A raw export, in any format that trialflow reads.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    encoding: Annotated[str | None, typer.Option(help="The text encoding, if detection cannot settle it.")] = None,
    separator: Annotated[str | None, typer.Option(help="The separator, likewise.")] = None,
    header_row: Annotated[int | None, typer.Option(min=1, help="The row that holds the column names.")] = None,
    sheet: Annotated[str | None, typer.Option(help="Read only this sheet.")] = None,
) -> None:
    """Show a file's types, distinct values, missing counts, date spellings and likely codelists."""
    from trialflow.standards.terminology import likely_codelists
    from trialflow.tables.profile import profile_table
    from trialflow.tables.read import read_tables
    from trialflow.tables.table import ReadOptions

    options = ReadOptions(encoding=encoding, separator=separator, header_row=header_row, sheet=sheet)
    tables = [profile_table(table).model_dump(mode="json") for table in read_tables(file, options)]
    for column in (column for table in tables for column in table["columns"]):
        is_coded = column["type"] == "text" and len(column["values"]) == column["distinct"]
        column["likely_codelists"] = likely_codelists(column["values"], share=0.6) if is_coded else []
    if as_json:
        typer.echo(json.dumps({"tables": tables}, indent=2))
        return
    for table in tables:
        say(f"{table['file']}{', sheet ' + table['sheet'] if table['sheet'] else ''}: {table['rows']:,} rows")
        for note in (
            *table["notes"],
            *(f"Line {each['line']} is not data: {each['reason']}" for each in table["skipped"][:10]),
        ):
            say(f"  {note}")
        print_table(
            ["Column", "Type", "Distinct", "Missing", "Codelist", "Values or date spellings"],
            [_row(c) for c in table["columns"]],
        )


def _row(column: dict[str, Any]) -> list[object]:
    counts = list((column["date_spellings"] or column["values"]).items())
    listing = ", ".join(f"{text[:40]} ({count:,})" for text, count in counts[:_VALUES_SHOWN])
    name = column["name"] + (f" ({column['label']})" if column["label"] else "")
    more = ", ..." if len(counts) > _VALUES_SHOWN else ""
    return [
        name,
        column["type"],
        column["distinct"],
        column["missing"],
        ", ".join(column["likely_codelists"][:2]),
        listing + more,
    ]
