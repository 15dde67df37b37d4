import sys
from argparse import ArgumentParser
from getpass import getpass
from typing import Any

from addcom.accounts.models import Role
from addcom.accounts.users import add_user
from addcom.core import commands


class Command(commands.Command):
    help = "Add a user. Asks for a password only at a terminal."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--role", required=True, choices=Role.values)
        parser.add_argument("--participant", default="", metavar="CODE")
        parser.add_argument("--email", default="")

    def handle(self, name: str, role: str, participant: str, email: str, **_: Any) -> None:
        password = getpass("Password: ") if sys.stdin.isatty() else None
        add_user(name, role, participant, password=password or None, email=email)
        self.say(f"Added {name}.")
