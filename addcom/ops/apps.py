from django.apps import AppConfig
from django.db.models.signals import post_save


class OpsConfig(AppConfig):
    name = "addcom.ops"

    def ready(self) -> None:
        from addcom.ops import audit_hashes

        post_save.connect(audit_hashes.on_save, sender="accounts.AuditEntry")
