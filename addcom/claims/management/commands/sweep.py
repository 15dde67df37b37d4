from typing import Any

from addcom.accounts import mail
from addcom.claims.services.deadlines import reminders
from addcom.claims.services.filing import new_data
from addcom.claims.services.filing.expiry import run_apart
from addcom.claims.tasks import sweep
from addcom.core import commands, jobs, receipts


class Command(commands.Command):
    help = "Apply every deadline that has passed, warn of those to come, and finish any waiting job."

    def handle(self, **_: Any) -> None:
        try:
            with receipts.up_to_now():
                run_apart(
                    [new_data.keep_up, new_data.refresh, self.record_deadlines, reminders.remind, jobs.drain]
                )
        finally:
            mail.send_digests.delay_on_commit()  # Last, so that one digest has it all.

    def record_deadlines(self) -> None:
        outcomes = sweep()
        jobs.note_done("sweep")
        for outcome in outcomes:
            self.say(outcome)
        self.say(f"Deadlines recorded: {len(outcomes)}.")
