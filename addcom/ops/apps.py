from typing import Any

from django.apps import AppConfig
from django.core import checks
from django.db.models.signals import post_save


class OpsConfig(AppConfig):
    name = "addcom.ops"

    def ready(self) -> None:
        from addcom.ops import audit_hashes

        post_save.connect(audit_hashes.on_save, sender="accounts.AuditEntry")
        checks.register(check_services, "services", deploy=True)


def check_services(**options: Any) -> list[checks.CheckMessage]:
    from addcom.ops.monitoring.checks import services  # Here, so that no other command pays to import it.

    return services()
