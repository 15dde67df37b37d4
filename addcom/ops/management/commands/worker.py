from typing import Any

from django.core.management.base import BaseCommand

from addcom.ops.serving import background


class Command(BaseCommand):
    help = "Run only a Celery worker. Any number may run."
    requires_system_checks: list[str] = []

    def handle(self, **_: Any) -> None:
        background.run_worker()
