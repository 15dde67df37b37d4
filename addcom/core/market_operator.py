"""Who issues the notices and statements, and how it is paid. An administrator sets this once."""

from dataclasses import dataclass

from addcom.core.models import Option

OPTION = "market_operator"


@dataclass(frozen=True)
class Details:
    name: str = ""
    address: str = ""
    tax_number: str = ""
    payment_details: str = ""
    contact: str = ""

    @property
    def is_set(self) -> bool:
        return bool(self.name)


def details() -> Details:
    return Details(**Option.get(OPTION, {}))
