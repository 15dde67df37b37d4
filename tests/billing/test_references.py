"""Bank references, and what spreadsheets do to them."""

import pytest

from addcom.billing.rules import references


def is_found(given, sought):
    known = references.Lookalikes()
    known.add(given, "its payment")
    return known.find(sought) == "its payment"


@pytest.mark.parametrize(
    ("original", "mangled"),
    [
        ("000123", "123"),
        ("123", "123.0"),
        ("000123", "123.00"),
        ("123", "123,0"),
        ("1234567", "1,234,567"),
        ("1234567", "1.234.567"),
        ("1234567", "1\u00a0234\u00a0567"),
        ("00123", "'00123"),
        ("00123", '="00123"'),
        ("+63917", "63917"),
        ("TT 4471", "tt4471"),
        ("123456789012", "1.23456789012E+11"),
        ("123000000000", "1,23E+11"),
        ("12E5", "1.20E+06"),
    ],
)
def test_a_mangled_reference_is_still_the_same(original, mangled):
    assert references.bare(mangled) == references.bare(original)


@pytest.mark.parametrize(("one", "other"), [("A007", "A7"), ("12.5", "125"), ("120", "12"), ("1-2", "12")])
def test_different_references_stay_different(one, other):
    assert references.bare(one) != references.bare(other)


@pytest.mark.parametrize(
    ("original", "mangled"),
    [
        ("123456789012", "1.23E+11"),
        ("123456789012", "1.23457e+11"),
        ("999999999999", "1.00E+12"),
        ("1234567890123456789", "1234567890123450000"),
        ("1234567890123456789", "1234567890123460000"),
        ("1234567890123456789", "1234567890123456768"),
        ("1234567890123456789", "1234567890123456800"),
        ("1234567890123456789", "1.234567890123457e+18"),
        ("1-2", "2-Jan"),
        ("2026-07", "Jul-26"),
        ("10/12", "12/10/2026"),
    ],
)
def test_a_reference_that_lost_something_may_be_the_original(original, mangled):
    assert is_found(original, mangled)
    assert is_found(mangled, original)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("123456789010", "123456789011"),
        ("1234567890123456781", "1234567890123456782"),
        ("125456789012", "1.23E+11"),
        ("1-2", "1-3"),
        ("1-2", "3-Jan"),
    ],
)
def test_neighbouring_references_are_not_taken_for_each_other(one, other):
    assert not is_found(one, other)
