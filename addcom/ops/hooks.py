from collections.abc import Iterator

from addcom.accounts.models import Role, User
from addcom.core import hooks
from addcom.core.navigation import DAILY, Link
from addcom.ops.monitoring import status


@hooks.NAVIGATION.register
def navigation(user: User) -> Iterator[Link]:
    if user.role == Role.ADMIN:
        stopped = status.sweep_has_stopped(status.last_sweep())
        label = "Status: sweep stopped" if stopped else "Status"
        faults = status.failed_jobs().count() + (1 if stopped else 0)
        yield Link(DAILY, label, "status", faults, counts="to put right", rank=40)
