from typing import Any

from django.core.management.base import BaseCommand

from addcom.ops.serving import background


class Command(BaseCommand):
    help = "Run only Celery beat, which queues the periodic jobs. Run one."
    requires_system_checks: list[str] = []

    def handle(self, **_: Any) -> None:
        background.run_beat()
