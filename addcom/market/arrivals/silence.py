"""Noticing that a kind of file has stopped coming."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Max, Q
from django.urls import reverse

from addcom.accounts import notices
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.manila import long_time
from addcom.core.words import counted
from addcom.market.ingest.layouts import LAYOUTS
from addcom.market.models import Import

DAILY, WEEKLY, MONTHLY = 4, 10, 40  # Days of silence that are usual, with a long weekend or a late file.
PATIENCE = {
    "advisories": 2,
    "prices": DAILY,
    "constrained_on": DAILY,
    "dispatch": WEEKLY,
    "instructions": WEEKLY,
    "capacity": MONTHLY,
    "generation": MONTHLY,
    "contracts": MONTHLY,
    "snapshots": MONTHLY,
    "consumption": MONTHLY,
    "forecasts": MONTHLY,
}


@dataclass(frozen=True)
class Feed:
    kind: str
    label: str
    patience_days: int
    last_loaded: datetime | None  # None if it has never come, and so cannot have stopped.

    @property
    def has_stopped(self) -> bool:
        return self.last_loaded is not None and clock.now() - self.last_loaded > timedelta(self.patience_days)


def feeds() -> list[Feed]:
    """Rows that staff typed have no original, and are no sign that files still come."""
    is_a_file = Q(original__isnull=False, adopted_from=None)
    kinds = Import.objects.current().values_list("kind")
    latest = kinds.annotate(file=Max("loaded_at", filter=is_a_file), any=Max("loaded_at"))
    loaded = {kind: of_a_file or of_any for kind, of_a_file, of_any in latest}
    return [Feed(kind, LAYOUTS[kind].label, days, loaded.get(kind)) for kind, days in PATIENCE.items()]


def tell_staff() -> None:
    """Once for each silence."""
    for feed in feeds():
        if feed.last_loaded and feed.has_stopped:
            with writing():
                notices.notify(
                    notices.staff(),
                    f"files-stopped:{feed.kind}:{feed.last_loaded:%Y%m%d%H%M%S}",
                    f"Files have stopped coming: {feed.label}",
                    f"The last one was loaded on {long_time(feed.last_loaded)}, more than"
                    f" {counted(feed.patience_days, 'day')} ago. Check whatever fetches them.",
                    reverse("inbox"),
                )
