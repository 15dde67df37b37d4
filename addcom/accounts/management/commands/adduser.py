import sys
from argparse import ArgumentParser
from getpass import getpass
from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError

from addcom.accounts import companies
from addcom.accounts.models import Role, User
from addcom.accounts.sign_in import passwords
from addcom.accounts.users import add_user
from addcom.core import commands
from addcom.core.errors import Invalid


def typed_password(user: User) -> str | None:
    try:
        password = getpass("Password (or none, for a link that sets it): ")
        if not password:
            return None
        validate_password(password, user)
        if getpass("Password again: ") != password:
            raise Invalid("The two passwords differ. No user was added.")
    except ValidationError as error:
        raise Invalid(f"{' '.join(error.messages)} No user was added.") from error
    except EOFError as error:
        raise Invalid("No password was typed. No user was added.") from error
    return password


class Command(commands.Command):
    help = "Add a user. Asks for a password at a terminal; elsewhere prints a link that sets one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--role", required=True, choices=Role.values)
        parser.add_argument("--participant", default="", metavar="CODE")
        parser.add_argument("--email", default="")
        parser.add_argument("--manager", action="store_true", help="may manage the company's other users")

    def handle(self, name: str, role: str, participant: str, email: str, manager: bool, **_: Any) -> None:
        at_terminal = sys.stdin is not None and sys.stdin.isatty()
        password = typed_password(User(username=name, email=email)) if at_terminal else None
        user = add_user(name, role, participant, password=password, email=email, manages_users=manager)
        self.say(f"Added {name}. {companies.warning(user)}".strip())
        if password is None:
            self.say(f"This link sets the password, once, within {passwords.LINK_DAYS} days:")
            self.say(passwords.link(user))
