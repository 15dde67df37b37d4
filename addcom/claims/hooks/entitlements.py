"""The menu's links to the report of what went unclaimed, and to the data that claims wait for."""

from collections.abc import Iterator

from addcom.accounts.models import Role, User
from addcom.claims.services.entitlements import missing_data
from addcom.claims.services.estimates import never_filed
from addcom.core import hooks
from addcom.core.navigation import Link


@hooks.NAVIGATION.register
def navigation(user: User) -> Iterator[Link]:
    if user.is_operator:
        waiting = missing_data.waiting_claims().count()
        yield Link("Claims", "Missing data", "missing_data", waiting, counts="waiting for data", rank=25)
        yield Link(
            "Oversight" if user.role == Role.ADMIN else "Claims", "What went unclaimed", "unclaimed", rank=70
        )
    elif never_filed.expired(user).exists():
        yield Link("Claims", "What went unclaimed", "unclaimed", rank=70)
