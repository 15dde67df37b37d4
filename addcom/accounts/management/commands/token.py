from argparse import ArgumentParser
from typing import Any

from addcom.accounts import tokens, users
from addcom.core import commands
from addcom.core.errors import Invalid
from addcom.core.words import listed


class Command(commands.Command):
    help = "Print a new API token for a user. It lasts a year."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument(
            "--participant", default="", metavar="CODE", help="for a user of several companies"
        )

    def handle(self, name: str, participant: str, **_: Any) -> None:
        choices = users.active_named(name).in_each_company()
        chosen = [user for user in choices if participant.upper() in ("", str(user.organisation).upper())]
        if len(chosen) != 1:
            codes = listed(user.organisation.code for user in choices if user.organisation) or "no company"
            raise Invalid(f"A token is for one company, which --participant names. {name} acts for {codes}.")
        self.stdout.write(tokens.issue(chosen[0]))
