"""OMOP tables as CSV or Parquet files, in a folder or a zip."""

import re
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import duckdb

from trialflow.errors import InputError
from trialflow.tables.read import read_tables

MAX_UNZIPPED_BYTES = 200_000_000_000
MAX_TIDIED_BYTES = 1_000_000_000
# What queries may use. Each table needs its first two columns.
COLUMNS = {
    "person": "person_id year_of_birth month_of_birth day_of_birth birth_datetime gender_concept_id care_site_id",
    "condition_occurrence": "person_id condition_concept_id condition_start_date condition_end_date",
    "drug_exposure": "person_id drug_concept_id drug_exposure_start_date drug_exposure_end_date",
    "procedure_occurrence": "person_id procedure_concept_id procedure_date",
    "device_exposure": "person_id device_concept_id device_exposure_start_date device_exposure_end_date",
    "measurement": "person_id measurement_concept_id measurement_date value_as_number unit_concept_id "
    "unit_source_value range_low range_high",
    "observation": "person_id observation_concept_id observation_date value_as_number unit_concept_id "
    "unit_source_value",
    "death": "person_id death_date",
    "care_site": "care_site_id care_site_name",
    "concept": "concept_id concept_name domain_id vocabulary_id standard_concept concept_code",
    "concept_synonym": "concept_id concept_synonym_name",
    "concept_relationship": "concept_id_1 concept_id_2 relationship_id invalid_reason",
    "concept_ancestor": "ancestor_concept_id descendant_concept_id",
}
_FILE = re.compile(r"(?P<stem>.+?)(?:[_.-]\d+)?(?:\.snappy)?\.(?:(?:csv|tsv|txt)(?:\.gz)?|parquet)")
_TEXT = re.compile(r"_name$|_value$|_code$|^(?:domain|vocabulary|relationship)_id$|standard_concept|invalid_reason")
_REMEDY = "Export it again with a header, dates as YYYY-MM-DD, and the same columns in every row."


def table_of(name: str) -> str | None:
    """The table that a file belongs to, by its name or, for a part of one, its folder's."""
    path = PurePosixPath(name.lower())
    if any(part.startswith((".", "__macosx")) for part in path.parts) or not (match := _FILE.fullmatch(path.name)):
        return None
    return next((each for each in (match["stem"], path.parent.stem) if each in COLUMNS), None)


def files_in(folder: Path) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {}
    for path in sorted(path for pattern in ("*", "*/*", "*/*/*") for path in folder.glob(pattern)):
        if path.is_file() and (table := table_of(path.relative_to(folder).as_posix())):
            found.setdefault(table, []).append(path)
    for table, paths in found.items():
        if len({(path.parent, path.suffix.lower()) for path in paths}) > 1:
            names = " and ".join(str(path.relative_to(folder)) for path in (paths[0], paths[-1]))
            raise InputError(f"{names} are both the table {table}.", "Keep one of them.", file=folder)
    return found


def unzip(archive: Path, scratch: Path) -> Path:
    try:
        with zipfile.ZipFile(archive) as opened:
            members = [member for member in opened.infolist() if table_of(member.filename)]
            if sum(member.file_size for member in members) > min(MAX_UNZIPPED_BYTES, shutil.disk_usage(scratch).free):
                raise InputError("is too large to unzip here.", "Unzip it elsewhere and give the folder.", file=archive)
            opened.extractall(scratch / "unzipped", members)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, NotImplementedError):
        raise InputError("is damaged or encrypted.", "Unzip it and give the folder.", file=archive) from None
    return scratch / "unzipped"


def load_table(connection: duckdb.DuckDBPyConnection, table: str, paths: list[Path], scratch: Path) -> None:
    """Copy the columns that queries use. A value that cannot be read stops the run, for it would change a count."""
    if not (paths := [path for path in paths if path.stat().st_size]):
        return
    try:
        try:
            _stage(connection, table, paths)
        except (duckdb.Error, InputError):
            _stage(connection, table, [_tidied(path, scratch) for path in paths])
    except duckdb.Error:
        raise InputError("cannot be read as a table.", _REMEDY, file=paths[0].name) from None
    staged = connection.table("staged")
    typed = {name: _typed(name, str(kind)) for name, kind in zip(staged.columns, staged.types, strict=True)}
    columns = ", ".join(f"{expression} AS {name}" for name, expression in typed.items())
    filled = " OR ".join(f"{name} IS NOT NULL" for name in typed)
    connection.execute(f"CREATE TABLE {table} AS SELECT {columns} FROM staged WHERE {filled}")
    counts = ", ".join(f"count({name})" for name in typed)
    given, read = (connection.sql(f"SELECT {counts} FROM {each}").fetchall()[0] for each in ("staged", table))
    for name, before, after in zip(typed, given, read, strict=True):
        if after < before:
            raise InputError(f"{before - after:,} values of {name} cannot be read.", _REMEDY, file=paths[0].name)
    connection.execute("DROP TABLE staged")


def _stage(connection: duckdb.DuckDBPyConnection, table: str, paths: list[Path]) -> None:
    names = [re.sub(r"[*?\[]", r"[\g<0>]", str(path)) for path in paths]
    if paths[0].suffix.lower() == ".parquet":
        source = connection.read_parquet(names, union_by_name=True)
    else:
        source = connection.sql(f"FROM read_csv($files, {_dialect(table, paths[0])})", params={"files": names})
    held = {name.strip().lower(): (name, str(kind)) for name, kind in zip(source.columns, source.types, strict=True)}
    wanted = COLUMNS[table].split()
    if missing := [name for name in wanted[:2] if name not in held]:
        raise InputError(f"has no column {missing[0]}.", _REMEDY, file=paths[0].name)
    chosen = [_cleaned(*held[name]) + f" AS {name}" for name in wanted if name in held]
    source.project(", ".join(chosen)).create("staged")


def _dialect(table: str, path: Path) -> str:
    """Athena's files are separated by tabs, and their names hold quotation marks that quote nothing."""
    with path.open("rb") as file:
        first = file.readline(10_000)
    plain = table.startswith("concept") and b"\t" in first and b'"' not in first
    quote = "quote = '', escape = ''" if plain else """quote = '"', escape = '"'"""
    return f"header = true, all_varchar = true, union_by_name = true, {quote}"


def _tidied(path: Path, scratch: Path) -> Path:
    """What DuckDB refuses may be in another encoding or have a title, which the slower general reader allows."""
    if path.suffix.lower() in (".parquet", ".gz") or path.stat().st_size > MAX_TIDIED_BYTES:
        return path
    copy = scratch / f"{path.name}.parquet"
    read_tables(path)[0].frame.to_parquet(copy, index=False)
    return copy


def _cleaned(name: str, kind: str) -> str:
    if kind != "VARCHAR":
        return f'"{name}"'
    return f"""CASE WHEN trim("{name}") NOT IN ('', 'NA', 'NULL', 'null', 'NaN', '\\N') THEN trim("{name}") END"""


def _typed(name: str, kind: str) -> str:
    text = f"CAST({name} AS VARCHAR)"
    if _TEXT.search(name):
        return text
    if "_date" in name:
        if kind.startswith(("DATE", "TIMESTAMP")):
            return f"CAST({name} AS DATE)"
        # Not 03/04/2020, which may be March or April.
        iso = rf"CASE WHEN regexp_matches({text}, '^\d{{4}}\D') THEN TRY_CAST(left({text}, 10) AS DATE) END"
        return f"coalesce({iso}, try_strptime({text}, ['%Y%m%d', '%d-%b-%Y', '%d%b%Y', '%d.%m.%Y'])::DATE)"
    target = "DOUBLE" if name in ("value_as_number", "range_low", "range_high") else "BIGINT"
    if kind != "VARCHAR":
        return f"TRY_CAST({name} AS {target})"
    # Not 1,234, where the comma may mark thousands.
    pointed = rf"regexp_replace({name}, '^(-?\d+),(\d\d?|\d{{4,}})$', '\1.\2')"
    return f"coalesce(TRY_CAST({name} AS {target}), TRY_CAST({pointed} AS {target}))"
