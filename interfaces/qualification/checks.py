"""The qualification's checks in their order, each with what it has to show."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from trialflow.errors import TrialflowError
from trialflow.interfaces.qualification import installation
from trialflow.interfaces.qualification.operation import Operation
from trialflow.interfaces.qualification.performance import Performance
from trialflow.records import database, keys, tokens
from trialflow.report.qualification import Outcome


def run_checks(scratch: Path, subjects: int) -> Iterator[Outcome]:
    small, large = Operation(scratch / "operation"), Performance(scratch / "performance", subjects)
    checks: dict[str, list[tuple[str, Callable[[], str]]]] = {
        "IQ": [
            ("Every dependency is installed, in a version that is allowed", installation.packages),
            ("The installed files are unchanged", installation.files),
            ("The data engines work together", installation.engines),
        ],
        "OQ": [
            ("Only a reviewer other than the author can sign a spec", small.sign_off),
            ("Ages, study days, partial dates and terms have their known values", small.known_answers),
            ("The validator finds planted faults", small.conformance),
            ("A difference between production and QC blocks the output", small.double_programming),
            ("A signature is void once its document changes", small.signatures),
            ("Repeated wrong passwords lock an account", small.lock_out),
            ("Tampering with the audit trail or a result is found", small.tampering),
            ("A backup restores whole", small.backup),
        ],
        "PQ": [
            (f"A generated study of {subjects:,} subjects is mapped rightly", large.whole_study),
            ("Its de-identified export is k-anonymous and has no identifier", large.deidentification),
            ("Writers at the same time lose no audit entry", large.concurrent_records),
        ],
    }
    with _apart_from_real_records(scratch):
        for stage, listed in checks.items():
            for number, (requirement, check) in enumerate(listed, 1):
                yield _run(f"{stage}-{number}", requirement, check)


def _run(identifier: str, requirement: str, check: Callable[[], str]) -> Outcome:
    start = time.perf_counter()
    try:
        status, observed = "passed", check()
    except installation.NotApplicable as reason:
        status, observed = "not applicable", str(reason)
    except Exception as error:  # Whatever goes wrong is a result to report, and the other checks still run.
        status, observed = "FAILED", str(error) if isinstance(error, TrialflowError) else repr(error)
    return Outcome(identifier, requirement, status, observed, round(time.perf_counter() - start, 1))


@contextmanager
def _apart_from_real_records(scratch: Path) -> Iterator[None]:
    before = {
        name: os.environ.pop(name, None) for name in (keys.FOLDER_VARIABLE, database.URL_VARIABLE, tokens.VARIABLE)
    }
    os.environ[keys.FOLDER_VARIABLE] = str(scratch / "keys")
    try:
        yield
    finally:
        del os.environ[keys.FOLDER_VARIABLE]
        os.environ.update({name: value for name, value in before.items() if value is not None})
