from typing import Any

from addcom.accounts.models import AuditEntry
from addcom.core import commands
from addcom.core.errors import Refusal
from addcom.core.models import StoredFile
from addcom.ops import verification


class Command(commands.Command):
    help = "Check the audit chain, the stored files, and that the money adds up."

    def handle(self, **_: Any) -> None:
        verification.require_a_site()
        found = 0
        for fault in verification.faults():
            found += 1
            self.say(fault)
        if found:
            raise Refusal(f"Faults found: {found:,}.")
        counts = f"audit entries: {AuditEntry.objects.count():,}; files: {StoredFile.objects.count():,}"
        self.say(f"The audit chain is whole, no file has changed, and the money adds up ({counts}).")
