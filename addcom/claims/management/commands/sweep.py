from typing import Any

from addcom.claims.services.deadlines import reminders
from addcom.claims.services.entitlements import new_data
from addcom.claims.tasks.deadlines import sweep
from addcom.core import commands, jobs


class Command(commands.Command):
    help = "Apply every deadline that has passed, warn of those to come, and finish any waiting job."

    def handle(self, **_: Any) -> None:
        new_data.refresh()
        outcomes = sweep()
        jobs.note_done("sweep")
        for outcome in outcomes:
            self.say(outcome)
        reminders.remind()
        jobs.drain()
        jobs.enqueue("mail")  # Last, so that one digest has it all.
        self.say(f"Deadlines recorded: {len(outcomes)}.")
