from argparse import ArgumentParser
from typing import Any

from addcom.billing.services import operator_details
from addcom.core import commands, market_operator


class Command(commands.Command):
    help = "Set the operator's details, which head every statement and say whom to pay."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--name", required=True, help="as registered")
        parser.add_argument("--address", required=True)
        parser.add_argument("--tax-number", required=True)
        parser.add_argument("--pay-to", required=True, help="the bank, the account's name and its number")
        parser.add_argument("--contact", help="a mail address or a telephone number; kept if left out")

    def handle(
        self, name: str, address: str, tax_number: str, pay_to: str, contact: str | None, **_: Any
    ) -> None:
        contact = market_operator.details().contact if contact is None else contact
        operator_details.change(None, market_operator.Details(name, address, tax_number, pay_to, contact))
        self.say("The operator's details are saved.")
