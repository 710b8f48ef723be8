"""`trialflow audit`."""

import json
import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from trialflow.errors import CheckFailed, InputError
from trialflow.interfaces.cli.arguments import Results
from trialflow.interfaces.cli.login import User, identify
from trialflow.interfaces.cli.terminal import print_table, say

app = typer.Typer(help="Verify, read, export and back up a results folder's records.", no_args_is_help=True)
Action = Annotated[str, typer.Option(help="Only this action, or this family of them, such as login.")]
Actor = Annotated[str, typer.Option(help="Only this person's.")]
Day = Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], help="A day in UTC, which is included.")]
Text = Annotated[str, typer.Option(help="Only entries whose details hold this text.")]
Decrypt = Annotated[bool, typer.Option("--decrypt", help="Also show encrypted values. That is audited.")]
_SHOWN_DETAILS = 110


@app.command()
def verify(
    results: Results,
    anchor: Annotated[
        list[str] | None, typer.Option(metavar="NUMBER:HASH", help="An earlier end of the trail that you noted down.")
    ] = None,
) -> None:
    """Check the audit trail, the signatures, and every result file against its manifest. Exits with 1 on a fault."""
    from trialflow.records.studies import find_results, load_members
    from trialflow.records.verification import verify_results

    noted = [re.fullmatch(r"(\d+):([0-9a-f]{64})", each) for each in anchor or []]
    if not all(noted):
        raise InputError("--anchor takes NUMBER:HASH.", "Copy it from an earlier `trialflow audit verify`.")
    top, faults = find_results(results), 0
    for folder in dict.fromkeys([top, *(each.results for each in load_members(top) if each.results.is_dir())]):
        found = verify_results(folder, tuple((int(each[1]), each[2]) for each in noted if each and folder == top))
        faults += len(found.problems)
        counts = f"{found.entries:,} entries, {found.signatures:,} signature(s) and {found.files:,} result file(s)"
        say(f"{folder}: FAILED" if found.problems else f"{folder}: {counts} are intact.")
        for problem in found.problems:
            say(f"  {problem}")
        if found.last and not found.problems:
            say(f"  The trail ends at {found.last.number}:{found.last.hash}")
        say(f"  Compared with {found.witness}" if found.witness else "  You have no witness of this trail.")
    if faults:
        raise CheckFailed(f"{faults:,} fault(s).", "Keep the folder as evidence, and restore a backup to a new one.")


@app.command("list")
def list_entries(
    results: Results,
    action: Action = "",
    actor: Actor = "",
    since: Day = None,
    until: Day = None,
    text: Text = "",
    limit: Annotated[int, typer.Option(min=1, help="Show the last so many.")] = 50,
    decrypt: Decrypt = False,
    user: User = "",
) -> None:
    """Show entries of the audit trail."""
    rows = _select(results, user, "audit.read" if decrypt else "", decrypt, action, actor, since, until, text)
    shown = [[r["number"], r["time"][:19], r["actor"], r["action"], _brief(r["details"])] for r in rows[-limit:]]
    print_table(["No.", "Time (UTC)", "Who", "Action", "Details"], shown)
    say(f"{len(shown):,} of {len(rows):,} entries. `trialflow audit export` gives them in full.")


@app.command()
def export(
    results: Results,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ending in .csv, .xlsx or .json.")],
    action: Action = "",
    actor: Actor = "",
    since: Day = None,
    until: Day = None,
    text: Text = "",
    decrypt: Decrypt = False,
    user: User = "",
) -> None:
    """Write entries of the audit trail, in full and with their hashes."""
    import pandas as pd

    from trialflow.files import write_json
    from trialflow.records.extract import COLUMNS
    from trialflow.tables.csv_writer import write_csv
    from trialflow.tables.xlsx import write_workbook

    if (kind := file.suffix.lower()) not in (".csv", ".xlsx", ".json"):
        raise InputError("is of no format that the trail is written in.", "Use .csv, .xlsx or .json.", file=file)
    rows = _select(results, user, "audit.exported", decrypt, action, actor, since, until, text)
    frame = pd.DataFrame(
        [row | {"details": json.dumps(row["details"], sort_keys=True)} for row in rows], columns=COLUMNS
    )
    if kind == ".json":
        write_json(file, rows)
    elif kind == ".csv":
        write_csv(frame, file)
    else:
        write_workbook(file, {"Audit trail": frame})
    say(f"Wrote {len(rows):,} entries to {file}")


@app.command()
def signatures(results: Results) -> None:
    """Show every signature, and whether its document is still the one that was signed."""
    from trialflow.records.studies import find_results
    from trialflow.tasks.signing import list_signatures

    rows: list[list[object]] = []
    for each in list_signatures(find_results(results)):
        who = f"{each.full_name} ({each.name if each.identity == 'signed' else each.identity})"
        state = f"{each.state.upper()}: {each.why}" if each.why else each.state
        rows.append([each.entry, each.time[:19], who, each.meaning, f"{each.kind} {each.hash[:12]}", state])
    if rows:
        print_table(["Entry", "Time (UTC)", "Who", "Meaning", "Document", "State"], rows)
    else:
        say("Nothing has been signed.")


@app.command()
def backup(results: Results, file: Annotated[Path, typer.Argument(metavar="FILE.zip")], user: User = "") -> None:
    """Copy the results and their records into one file. Back the keys up separately."""
    from trialflow.records.backup import back_up
    from trialflow.records.studies import find_results

    folder = find_results(results)
    say(f"Wrote {back_up(folder, file, identify(folder, user, 'administer')):,} files to {file}")


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE.zip")],
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="A new folder.")],
) -> None:
    """Verify a backup, and unpack it."""
    from trialflow.records import backup as backups
    from trialflow.records.runs import current_user

    backups.restore(file, results, current_user())
    say(f"Restored and verified {results}")


@app.command()
def move(results: Results, user: User = "") -> None:
    """Move the records from SQLite to the PostgreSQL database that TRIALFLOW_RECORDS_URL names."""
    from trialflow.records.backup import move_to_postgresql
    from trialflow.records.studies import find_results

    folder = find_results(results)
    move_to_postgresql(folder, identify(folder, user, "administer"))
    say(f"The records of {folder} are in PostgreSQL.")


def _select(
    folder: Path,
    user: str,
    audited_as: str,
    decrypt: bool,
    action: str,
    actor: str,
    since: datetime | None,
    until: datetime | None,
    text: str,
) -> list[dict[str, Any]]:
    from trialflow.records.audit import AuditTrail
    from trialflow.records.extract import Selection, extract
    from trialflow.records.studies import find_results

    trail = AuditTrail(find_results(folder))
    name = identify(trail.results, user, "audit")
    selection = Selection(action, actor, since.date() if since else None, until.date() if until else None, text)
    rows = extract(trail.entries(), selection, decrypt)
    if audited_as:
        trail.append(audited_as, name, entries=len(rows), decrypted=decrypt)
    return rows


def _brief(details: dict[str, Any]) -> str:
    bulky = ("encrypted", "signature", "inputs", "outputs", "manifest", "public_key", "code_key", "decrypted")
    line = ", ".join(f"{key}: {value}" for key, value in details.items() if key not in bulky and value is not None)
    line = line if len(line) <= _SHOWN_DETAILS else f"{line[:_SHOWN_DETAILS]}…"
    return f"{line} {details['decrypted']}" if "decrypted" in details else line
