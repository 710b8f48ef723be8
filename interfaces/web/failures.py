"""The one shape of every error, and the status that each of ours gets."""

from http import HTTPStatus

from pydantic import BaseModel

from trialflow.errors import AccessDenied, InputError, TrialflowError


class Refusal(TrialflowError):
    """An error that only HTTP has."""

    def __init__(self, status: int, cause: str, remedy: str = "", headers: dict[str, str] | None = None) -> None:
        super().__init__(cause, remedy)
        self.status, self.headers = status, headers


class Problem(BaseModel):
    status: int
    code: str
    message: str
    remedy: str


class ErrorBody(BaseModel):
    error: Problem


def not_found(what: str) -> Refusal:
    return Refusal(404, f"there is no {what}.", "Check the address. A later run may have replaced it.")


def problem_of(error: TrialflowError) -> Problem:
    status = 403 if isinstance(error, AccessDenied) else 400 if isinstance(error, InputError) else 409
    status = error.status if isinstance(error, Refusal) else status
    # The file's name is enough to act on. Where the server keeps it is not the caller's business.
    file = error.file and str(error.file).replace("\\", "/").rpartition("/")[2]
    parts = (file, error.sheet and f"sheet {error.sheet}", error.row and f"row {error.row}")
    place = ", ".join(str(part) for part in parts if part)
    message = f"{place}: {error.cause}" if place else error.cause[:1].upper() + error.cause[1:]
    return Problem(status=status, code=HTTPStatus(status).name.lower(), message=message, remedy=error.remedy)
