from typing import Any

from addcom.accounts.sign_in import encryption
from addcom.core import commands
from addcom.core.errors import Refusal
from addcom.core.words import counted, listed


class Command(commands.Command):
    help = "Encrypt second factors under a new secret key. Give the former one in ADDCOM_OLD_SECRET_KEY."

    def handle(self, **_: Any) -> None:
        users = encryption.reencrypt()
        self.say(f"The second factors of {counted(users, 'user')} are under the present secret key.")
        locked_out = encryption.locked_out()
        if locked_out:
            raise Refusal(
                f"No key at hand opens the second factor of {listed(locked_out, at_most=20)}. "
                "Set ADDCOM_OLD_SECRET_KEY to the former key, and run this again."
            )
