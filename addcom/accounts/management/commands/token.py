from argparse import ArgumentParser
from typing import Any

from addcom.accounts import tokens
from addcom.accounts.models import User
from addcom.core import commands
from addcom.core.errors import Invalid


class Command(commands.Command):
    help = "Print a new API token for a user."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")

    def handle(self, name: str, **_: Any) -> None:
        user = User.objects.filter(username__iexact=name, is_active=True).first()
        if user is None:
            raise Invalid(f"There is no active user named {name}.")
        self.stdout.write(tokens.issue(user))
