"""Which errors may pass, and what of an error may reach Prefect's database."""

import errno
import traceback
from pathlib import Path

from trialflow.errors import TrialflowError
from trialflow.files import write_text

# What a network drive, a virus scanner or a busy machine can cause for a moment.
_PASSING = {errno.EAGAIN, errno.EBUSY, errno.EINTR, errno.EIO, errno.EMFILE, errno.ESTALE, errno.ETIMEDOUT}


def is_transient(error: object) -> bool:
    return isinstance(error, TimeoutError | ConnectionError) or (isinstance(error, OSError) and error.errno in _PASSING)


def without_data(error: Exception, results: Path) -> Exception:
    """An error that is safe for Prefect's database. A library's message may quote a cell, so it goes to a file."""
    if isinstance(error, TrialflowError) or is_transient(error):
        return error
    if isinstance(error, OSError) and error.strerror:
        return TrialflowError(f"{error.strerror}.", "Check the disk and its permissions.", file=error.filename)
    details = results / "error.log"
    earlier = details.read_text(encoding="utf-8") if details.exists() else ""  # Of another pipeline.
    write_text(details, earlier + "".join(traceback.format_exception(error)))
    return TrialflowError(f"an unexpected {type(error).__name__} stopped the run.", f"The details are in {details}.")
