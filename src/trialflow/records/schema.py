"""The tables of a results folder's records, as they are in the newest format. `migrations.py` creates them."""

import sqlalchemy as sa

FORMAT_VERSION = 3
FIRST_PREVIOUS_HASH = "0" * 64

_TABLES = sa.MetaData()


def _table(name: str, *texts: str, **others: type[sa.types.TypeEngine]) -> sa.Table:
    columns = dict.fromkeys(texts, sa.Text) | others
    return sa.Table(name, _TABLES, *(sa.Column(column, kind) for column, kind in columns.items()))


AUDIT = _table("audit", "time", "actor", "action", "details", "previous_hash", "hash", number=sa.Integer)
# A chain without its last entries is still a valid chain, so this one row says where it ends.
HEAD = _table("audit_head", "hash", format_version=sa.Integer, number=sa.Integer)
USERS = _table(
    "users",
    "name",
    "full_name",
    "email",
    "password_hash",
    "signing_key",
    "locked_until",
    failures=sa.Integer,
    disabled=sa.Boolean,
)
ROLES = _table("roles", "name", "role", "study")
TOKENS = _table("tokens", "id", "name", "label", "secret_hash", "created", "expires", "revoked")
_AUTHORED = ("id", "author", "time", "study")
NOTES = _table("notes", *_AUTHORED, "site", "subject", "text")
SITE_QUERIES = _table(
    "site_queries", *_AUTHORED, "site", "subject", "alert", "text", "status", "response", "changed_by", "changed"
)
JOBS = _table("jobs", *_AUTHORED, "kind", "options", "status", "message", "flow_run", "ended")
