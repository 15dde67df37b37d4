"""Exact numbers in the database. SQLite would keep a DecimalField as a float."""

from decimal import Decimal
from typing import TYPE_CHECKING, Any

from django.db import models

from addcom.core.numbers import round_half_up

if TYPE_CHECKING:
    Base = models.Field[Any, Any]
else:
    Base = models.Field


class MoneyField(Base):
    """A Decimal in Python and whole centavos in the database, so sums and ordering are exact."""

    places = 2

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def from_db_value(self, value: int | None, *_: object) -> Decimal | None:
        return None if value is None else Decimal(int(value)).scaleb(-self.places)

    def to_python(self, value: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> int | None:
        if value is None:
            return None
        if isinstance(value, float) or round_half_up(Decimal(value), self.places) != Decimal(value):
            raise ValueError(f"{value!r} is not an exact number of {self.places} decimals")
        return int(Decimal(value).scaleb(self.places))


class QuantityField(MoneyField):
    """MWh, to six decimals."""

    places = 6
