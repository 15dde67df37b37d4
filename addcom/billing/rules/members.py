"""Whose customer a customer is on a day (BSM 10.4.6)."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date


class Memberships:
    def __init__(self, rows: Iterable[tuple[str, date, str]]) -> None:
        """Each row is a customer, a date, and its Direct WESM Member from then until its next row."""
        self._latest_first: dict[str, list[tuple[date, str]]] = defaultdict(list)
        for customer, since, member in sorted(rows, reverse=True):
            self._latest_first[customer].append((since, member))

    def member(self, customer: str, day: date) -> str:
        """A customer with no row in force is its own member."""
        for since, member in self._latest_first.get(customer, ()):
            if since <= day:
                return member
        return customer

    def ever_with(self, member: str) -> set[str]:
        """The customers that name this member in some row."""
        return {name for name, rows in self._latest_first.items() if any(row[1] == member for row in rows)}
