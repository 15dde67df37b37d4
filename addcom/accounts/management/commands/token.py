from argparse import ArgumentParser
from typing import Any

from addcom.accounts import tokens, users
from addcom.core import commands


class Command(commands.Command):
    help = "Print a new API token for a user."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")

    def handle(self, name: str, **_: Any) -> None:
        self.stdout.write(tokens.issue(users.active_named(name)))
