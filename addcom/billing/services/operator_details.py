"""Changing the Market Operator's details. They say where money is sent, so a new payee takes two people."""

from dataclasses import asdict
from typing import NamedTuple

from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core import market_operator
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.market_operator import Details
from addcom.core.models import Option
from addcom.core.words import checked_text

PROPOSED = "market_operator_proposed"


class Proposal(NamedTuple):
    details: Details
    by: str


def proposal() -> Proposal | None:
    """Return the change that waits for a second person, if there is one."""
    stored = Option.get(PROPOSED)
    return Proposal(Details(**stored["details"]), stored["by"]) if stored else None


def _payee(details: Details) -> str:
    return " ".join(f"{details.name}, {details.payment_details}".split())


def _tell(user: User | None, action: str, text: str, old: Details, new: Details, title: str) -> None:
    data = {"before": asdict(old), "after": asdict(new)}
    entry = audit.record(user, market_operator.OPTION, action, text, data=data, internal=True)
    if old.payment_details and _payee(new) != _payee(old):
        body = f"{user or 'The server’s shell'}: from “{_payee(old)}” to “{_payee(new)}”."
        everyone = notices.staff() | notices.administrators()
        notices.notify(everyone, f"entry:{entry.pk}", title, body, reverse("operator_details"))


def _save(user: User | None, new: Details, text: str) -> None:
    old = market_operator.details()
    Option.put(market_operator.OPTION, asdict(new))
    Option.objects.filter(name=PROPOSED).delete()
    _tell(user, "change", text, old, new, "The payment details on new statements were changed")


@writing()
def change(user: User | None, details: Details) -> bool:
    """Save the details, or propose them if they name another payee, and tell whether they are saved.

    The server's shell, which has no user, needs no second person.
    """
    if user is not None:
        require(user, Role.ADMIN)
    new = Details(
        name=checked_text(details.name, needed="Give the operator's name."),
        address=checked_text(details.address, needed="Give the operator's address."),
        tax_number=checked_text(details.tax_number, needed="Give the operator's tax number."),
        payment_details=checked_text(details.payment_details, needed="Say how members pay."),
        contact=checked_text(details.contact),
    )
    old = market_operator.details()
    if user and old.payment_details and _payee(new) != _payee(old):
        Option.put(PROPOSED, {"details": asdict(new), "by": user.username})
        title = "A change of the operator's account waits for a second person"
        _tell(user, "propose", "Proposed new payment details.", old, new, title)
        return False
    if new != old:
        _save(user, new, "Set the Market Operator's details.")
    return True


@writing()
def decide(user: User, confirm: bool) -> None:
    """Confirm another person's proposal, or turn any down."""
    require(user, Role.STAFF, Role.ADMIN)
    if (proposed := proposal()) is None:
        raise Refusal("No change is waiting.")
    if not confirm:
        Option.objects.filter(name=PROPOSED).delete()
        audit.record(
            user, market_operator.OPTION, "reject", "Turned down the new payment details.", internal=True
        )
    elif proposed.by == user.username:
        raise Refusal("You proposed this change, so another person must confirm it.")
    else:
        _save(user, proposed.details, f"Confirmed the payment details that {proposed.by} proposed.")
