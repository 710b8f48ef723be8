"""The errors that a user can act on.

Messages reach Prefect's database, so they name files, rows and columns but never quote a subject's data.
"""

from pathlib import Path


class TrialflowError(Exception):
    """A cause, a remedy and, where known, the place."""

    exit_code = 1

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        *,
        file: Path | str | None = None,
        sheet: str | None = None,
        row: int | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy
        self.file, self.sheet, self.row = file, sheet, row

    def __str__(self) -> str:
        parts = [self.file, self.sheet and f"sheet {self.sheet}", self.row and f"row {self.row}"]
        place = ", ".join(str(part) for part in parts if part)
        message = f"{place}: {self.cause}" if place else self.cause
        return f"{message}\n{self.remedy}" if self.remedy else message


class CheckFailed(TrialflowError):
    """A gate, the spec review, the comparison or an output format refused to go on."""


class InputError(TrialflowError):
    """A file or an argument cannot be used."""

    exit_code = 2


class AccessDenied(TrialflowError):
    """A login failed, or the account's roles do not allow it."""


class AwaitingReview(TrialflowError):
    """The spec needs a sign-off, and there is no Prefect server to wait on."""

    exit_code = 3
