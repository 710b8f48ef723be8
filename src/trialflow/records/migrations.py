"""Each step from one format of the records to the next. A released step is never changed."""

import sqlalchemy as sa
from alembic.migration import MigrationContext
from alembic.operations import Operations

from trialflow.records.schema import FIRST_PREVIOUS_HASH, FORMAT_VERSION, HEAD

_REFUSAL = "'the audit trail is append-only'"


def upgrade(connection: sa.Connection, version: int, to: int = FORMAT_VERSION) -> None:
    """From `version`, which is 0 for an empty database, inside the caller's transaction."""
    operations = Operations(MigrationContext.configure(connection))
    for step in _STEPS[version:to]:
        step(operations)
    connection.execute(HEAD.update().values(format_version=to))


def _required(*names: str) -> list[sa.Column]:
    return [sa.Column(name, sa.Text, nullable=False) for name in names]


def _optional(*names: str) -> list[sa.Column]:
    return [sa.Column(name, sa.Text) for name in names]


def _add_audit_trail(operations: Operations) -> None:
    operations.create_table(
        "audit",
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        *_required("time", "actor", "action", "details", "previous_hash", "hash"),
    )
    head = operations.create_table(
        "audit_head",
        sa.Column("format_version", sa.Integer, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        *_required("hash"),
    )
    operations.execute(head.insert().values(format_version=1, number=0, hash=FIRST_PREVIOUS_HASH))
    for statement in _SQLITE_GUARDS if operations.get_bind().dialect.name == "sqlite" else _POSTGRESQL_GUARDS:
        operations.execute(statement)


_SQLITE_GUARDS = [
    f"CREATE TRIGGER audit_no_{name} BEFORE {event} BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END"
    for name, event in {
        "update": "UPDATE ON audit",
        "delete": "DELETE ON audit",
        # INSERT OR REPLACE removes the old row without firing the delete trigger.
        "replace": "INSERT ON audit WHEN NEW.number <= (SELECT max(number) FROM audit)",
    }.items()
]
_POSTGRESQL_GUARDS = [
    f"CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE EXCEPTION {_REFUSAL}; END $$",
    "CREATE TRIGGER audit_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON audit EXECUTE FUNCTION refuse()",
]


def _add_accounts(operations: Operations) -> None:
    operations.create_index("audit_by_action", "audit", ["action"])
    operations.create_table(
        "users",
        sa.Column("name", sa.Text, primary_key=True),
        *_required("full_name", "password_hash", "signing_key"),
        *_optional("email", "locked_until"),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("disabled", sa.Boolean, nullable=False),
    )
    operations.create_table(
        "roles", *_required("name", "role", "study"), sa.PrimaryKeyConstraint("name", "role", "study")
    )
    operations.create_table(
        "tokens",
        sa.Column("id", sa.Text, primary_key=True),
        *_required("name", "label", "secret_hash", "created", "expires"),
        *_optional("revoked"),
    )


def _add_follow_up(operations: Operations) -> None:
    for name, required, optional in (
        ("notes", ("study", "text"), ("site", "subject")),
        (
            "site_queries",
            ("study", "site", "text", "status"),
            ("subject", "alert", "response", "changed_by", "changed"),
        ),
        ("jobs", ("kind", "options", "status"), ("study", "message", "flow_run", "ended")),
    ):
        key = sa.Column("id", sa.Text, primary_key=True)
        operations.create_table(name, key, *_required("author", "time", *required), *_optional(*optional))


_STEPS = [_add_audit_trail, _add_accounts, _add_follow_up]
