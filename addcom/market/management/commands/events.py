from typing import Any

from addcom.core import commands
from addcom.core.manila import stamp
from addcom.core.words import counted
from addcom.market.events.listing import all_events
from addcom.market.models import Advisory
from addcom.market.rules.intervals import end_time


class Command(commands.Command):
    help = "List the interventions, suspensions and price caps: from prices, recorded, or only announced."

    def handle(self, *args: Any, **options: Any) -> None:
        rows = [
            [
                event.condition,
                event.region,
                stamp(end_time(event.first)),
                "" if event.last is None else stamp(end_time(event.last)),
                event.source,
            ]
            for event in all_events()
        ]
        self.table(["condition", "region", "first_interval", "last_interval", "source"], rows)
        unread = Advisory.objects.for_staff().count()
        if unread:
            self.say(
                f"Staff have {counted(unread, 'advisory', 'advisories')} to read: see the page Advisories."
            )
