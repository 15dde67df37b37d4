"""Changing the Market Operator's details. They say where money is sent, so each change is made known."""

from dataclasses import asdict

from django.urls import reverse

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core import market_operator
from addcom.core.db import writing
from addcom.core.market_operator import Details
from addcom.core.models import Option
from addcom.core.words import checked_text


@writing()
def change(user: User, details: Details) -> None:
    require(user, Role.ADMIN)
    new = Details(
        name=checked_text(details.name, needed="Give the operator's name."),
        address=checked_text(details.address, needed="Give the operator's address."),
        tax_number=checked_text(details.tax_number, needed="Give the operator's tax number."),
        payment_details=checked_text(details.payment_details, needed="Say how members pay."),
        contact=checked_text(details.contact),
    )
    old = market_operator.details()
    if new == old:
        return
    Option.put(market_operator.OPTION, asdict(new))
    data = {"before": asdict(old), "after": asdict(new)}
    text = "Set the Market Operator's details."
    entry = audit.record(user, market_operator.OPTION, "change", text, data=data, internal=True)
    if old.is_set and new.payment_details != old.payment_details:
        notices.notify(
            notices.staff() | notices.administrators(),
            f"entry:{entry.pk}",
            "The payment details on statements were changed",
            f"{user} changed them from “{old.payment_details}” to “{new.payment_details}”.",
            reverse("operator_details"),
        )
