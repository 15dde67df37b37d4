from datetime import date

from django.apps import AppConfig
from django.conf import settings
from django.db.models.signals import post_save


class ClaimsConfig(AppConfig):
    name = "addcom.claims"

    def ready(self) -> None:
        from addcom.market.signals import data_changed

        data_changed.connect(note_change)
        data_changed.connect(note_new_metering)
        post_save.connect(note_user, sender=settings.AUTH_USER_MODEL)


def note_change(**details: object) -> None:
    from addcom.claims.services.filing import new_data  # Imported late: most commands never need it.

    new_data.note_change(**details)  # type: ignore[arg-type]


def note_new_metering(table: str, first: date, last: date, **_: object) -> None:
    if table == "generation":
        from addcom.claims.services.costs import statement_energy

        statement_energy.note_new_metering(first, last)


def note_user(**details: object) -> None:
    from addcom.claims.services.deadlines import reminders

    reminders.note_user(**details)  # type: ignore[arg-type]
