"""How far a new home has been set up."""

from addcom.accounts import notices
from addcom.accounts.models import Role, User
from addcom.market.models import Import, UnitVersion

REGISTRY_KINDS = ["units", "capacity"]


def progress() -> dict[str, bool]:
    return {
        "staff": notices.staff().exists(),
        "units": UnitVersion.objects.filter(participant__isnull=False).exists(),
        "participants": User.objects.filter(role=Role.PARTICIPANT, is_active=True).exists(),
        "files": Import.objects.current().exclude(kind__in=REGISTRY_KINDS).exists(),
    }
