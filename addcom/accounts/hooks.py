"""What accounts offer the rest of the site. See `core.hooks`."""

from collections.abc import Iterator

from addcom.accounts import notices
from addcom.accounts.models import Role, User
from addcom.accounts.sign_in import encryption
from addcom.core import hooks
from addcom.core.navigation import Link


@hooks.NAVIGATION.register
def navigation(user: User) -> Iterator[Link]:
    if user.role == Role.ADMIN:
        yield Link("Daily work", "Users", "users", rank=30)
        yield Link("Site", "Audit trail", "audit_trail", rank=90)
    elif user.manages_users:
        yield Link("You", "Your company's users", "users", rank=60)
    if user.has_several_companies:
        yield Link("You", "Your companies", "companies", rank=10)
    yield Link("You", "Notices", "notices", notices.unread(user).count(), "unread")
    yield Link("You", "Your account", "mfa_index")


hooks.VERIFY.register(encryption.faults)
