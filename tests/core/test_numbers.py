from decimal import Decimal
from fractions import Fraction

import pytest
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from addcom.core.fields import MoneyField
from addcom.core.forms import PesoField
from addcom.core.numbers import from_centavos, peso, round_half_up, split, to_centavos


@pytest.mark.parametrize(
    ("value", "places", "rounded"),
    [
        (Decimal("0.005"), 2, "0.01"),
        (Decimal("0.025"), 2, "0.03"),
        (Decimal("0.004999999999999999999999999999999999"), 2, "0.00"),
        (Decimal("-0.005"), 2, "-0.01"),
        (Decimal("-0.004"), 2, "0.00"),
        (Fraction(2, 3), 6, "0.666667"),
        (7, 0, "7"),
    ],
)
def test_a_half_rounds_away_from_zero(value, places, rounded):
    assert str(round_half_up(value, places)) == rounded


def test_how_money_is_written():
    assert [peso(Decimal(text)) for text in ("1234567.89", "0", "-0.5")] == [
        "₱1,234,567.89",
        "₱0.00",
        "−₱0.50",
    ]
    assert (to_centavos(Decimal("12.34")), from_centavos(1234)) == (1234, Decimal("12.34"))


def test_odd_centavos_go_by_largest_remainder_then_to_the_lower_key():
    assert split(100, {"C": 1, "B": 1, "A": 1}) == {"A": 34, "B": 33, "C": 33}
    assert split(10, {"A": Decimal("0.1"), "B": Decimal("0.25"), "C": 0}) == {"A": 3, "B": 7, "C": 0}


@given(st.integers(0, 10**14), st.lists(st.decimals(0, 10**6, places=9), min_size=1, max_size=9).filter(any))
def test_a_split_adds_up_and_each_part_is_within_a_centavo(total, weights):
    parts = split(total, dict(enumerate(weights)))
    assert sum(parts.values()) == total
    assert all(
        abs(parts[at] - total * Fraction(w) / Fraction(sum(weights))) < 1 for at, w in enumerate(weights)
    )


@pytest.mark.parametrize("value", [0.1, Decimal("0.001")])
def test_a_money_column_takes_no_float_and_rounds_nothing(value):
    with pytest.raises(ValueError, match="not an exact number"):
        MoneyField().get_prep_value(value)


def test_money_as_people_type_it():
    assert PesoField().clean(" ₱1,234,567.5 ") == Decimal("1234567.50")
    for text in ("1,50", "1.234,50", "-1", "1.005", "NaN"):
        with pytest.raises(ValidationError):
            PesoField().clean(text)
