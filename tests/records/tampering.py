"""Changing records behind trialflow's back."""

import os
import sqlite3
from contextlib import closing

import psycopg


def execute(trail, script):
    if pointer := trail.database.pointer:
        with psycopg.connect(os.environ["TRIALFLOW_RECORDS_URL"]) as connection:
            connection.execute(f"SET search_path = {pointer.schema_name}; {script}")
    else:
        with closing(sqlite3.connect(trail.path)) as connection:
            connection.executescript(script)


def tamper(trail, script):
    guards = ["change ON audit"] if trail.database.pointer else ["update", "delete", "replace"]
    execute(trail, "".join(f"DROP TRIGGER audit_no_{guard};" for guard in guards) + script)
