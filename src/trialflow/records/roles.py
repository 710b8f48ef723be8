"""What each role may do."""

from dataclasses import dataclass
from typing import Literal, get_args

from trialflow.errors import AccessDenied

Role = Literal["viewer", "data_manager", "reviewer", "administrator", "unblinded"]
Permission = Literal["read", "annotate", "run", "export", "sign", "audit", "administer", "unblind"]
ROLES: tuple[Role, ...] = get_args(Role)
EVERY_STUDY = "*"

PERMISSIONS: dict[Role, tuple[Permission, ...]] = {
    "viewer": ("read",),
    "data_manager": ("read", "annotate", "run", "export"),
    "reviewer": ("read", "annotate", "sign", "audit"),
    # Who manages the accounts does not sign by virtue of that.
    "administrator": ("read", "annotate", "run", "export", "audit", "administer"),
    "unblinded": ("unblind",),
}


@dataclass(frozen=True)
class Account:
    name: str
    full_name: str
    email: str | None
    roles: tuple[tuple[Role, str], ...]
    """Each with its study, or `EVERY_STUDY`."""
    disabled: bool = False
    locked_until: str | None = None

    def may(self, permission: Permission, *study: str) -> bool:
        """`study` is the names of one study. With none, the role has to cover every study."""
        covering = {EVERY_STUDY, *(name.casefold() for name in study)}
        held = (role for role, scope in self.roles if scope.casefold() in covering)
        return not self.disabled and any(permission in PERMISSIONS.get(role, ()) for role in held)

    def require(self, permission: Permission, *study: str) -> None:
        if not self.may(permission, *study):
            roles = " or ".join(role for role in ROLES if permission in PERMISSIONS[role])
            scope = f"study {study[0]}" if study else "every study"
            raise AccessDenied(f"that takes the role {roles} for {scope}, and {self.name} has not got it.")
