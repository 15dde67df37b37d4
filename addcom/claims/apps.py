from datetime import date

from django.apps import AppConfig
from django.conf import settings
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate, post_save


class ClaimsConfig(AppConfig):
    name = "addcom.claims"

    def ready(self) -> None:
        from addcom.market.signals import data_changed

        data_changed.connect(note_change)
        data_changed.connect(note_new_metering)
        post_save.connect(note_user, sender=settings.AUTH_USER_MODEL)
        post_migrate.connect(follow_upgrade, sender=self)


def follow_upgrade(plan: list[object] | None = None, **_: object) -> None:
    """Ask for the statements that replace totals, before any deadline can end a claim for want of one."""
    executor = MigrationExecutor(connection) if plan else None
    if executor and not executor.migration_plan(executor.loader.graph.leaf_nodes()):
        from addcom.claims.services.workflow import upgrade

        upgrade.ask_for_statements()


def note_change(**details: object) -> None:
    from addcom.claims.services.filing import new_data  # Imported late: most commands never need it.

    new_data.note_change(**details)  # type: ignore[arg-type]


def note_new_metering(table: str, first: date, last: date, **_: object) -> None:
    if table == "generation":
        from addcom.claims.services.costs import statements

        statements.note_new_metering(first, last)


def note_user(**details: object) -> None:
    from addcom.claims.services.deadlines import reminders

    reminders.note_user(**details)  # type: ignore[arg-type]
