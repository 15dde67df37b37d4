from argparse import ArgumentParser
from typing import Any

from addcom.accounts import users
from addcom.accounts.sign_in import passwords, second_factor
from addcom.core import commands


class Command(commands.Command):
    help = "Print a link with which a user sets a new password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--reset-second-factor", action="store_true", help="also remove a lost one")

    def handle(self, name: str, reset_second_factor: bool, **_: Any) -> None:
        user = users.active_named(name)
        if reset_second_factor:
            second_factor.reset(None, user.pk)
        self.stdout.write(passwords.offer_link(None, user.pk))
