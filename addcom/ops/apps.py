from django.apps import AppConfig
from django.core import checks
from django.db.models.signals import post_save


class OpsConfig(AppConfig):
    name = "addcom.ops"

    def ready(self) -> None:
        from addcom.ops import audit_hashes
        from addcom.ops.monitoring.health import check_services

        post_save.connect(audit_hashes.on_save, sender="accounts.AuditEntry")
        checks.register(check_services, "services", deploy=True)
