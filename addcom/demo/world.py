"""What the stages of the demo share: its date, its users and its way of acting in the past."""

import random
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any

from addcom.accounts.models import Role, User
from addcom.accounts.users import add_user
from addcom.core import clock
from addcom.core.manila import MANILA
from addcom.market import ingest

BEGINNING = 400  # Days ago.


class World:
    def __init__(self) -> None:
        self.today = clock.today()
        self.password = secrets.token_urlsafe(9)
        self.random = random.Random(2021)
        self.sign_ins: dict[str, str] = {}
        self.admin = self.add_user("admin", Role.ADMIN, "Administrator")
        self.staff = self.add_user("staff", Role.STAFF, "Market Operator staff")
        self.second = self.add_user("second", Role.STAFF, "Staff too, for what takes two people")
        self.add_user("auditor", Role.AUDITOR, "An auditor, who reads everything and changes nothing")

    def add_user(self, name: str, role: Role, description: str, participant: str = "") -> User:
        self.sign_ins[name] = description
        with self.at(BEGINNING):
            return add_user(name, role, participant, password=self.password, email=f"{name}@example.com")

    def day(self, days_ago: int) -> date:
        return self.today - timedelta(days=days_ago)

    @contextmanager
    def at(self, days_ago: int, hour: int = 10) -> Iterator[None]:
        with clock.pinned(datetime.combine(self.day(days_ago), time(hour), MANILA)):
            yield

    def load(self, name: str, header: str, rows: Sequence[Sequence[Any]]) -> None:
        table = [[str(cell) for cell in row] for row in rows]
        ingest.load_rows(f"made-up-{name}.csv", header.split(","), table, by=self.staff)
