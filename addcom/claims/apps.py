from django.apps import AppConfig


class ClaimsConfig(AppConfig):
    name = "addcom.claims"

    def ready(self) -> None:
        from addcom.market.signals import data_changed

        data_changed.connect(note_change)


def note_change(**details: object) -> None:
    from addcom.claims.services.entitlements import new_data  # Imported late: most commands never need it.

    new_data.note_change(**details)  # type: ignore[arg-type]
