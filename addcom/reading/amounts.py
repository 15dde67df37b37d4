"""Working out what one invoice charges: its amounts net of VAT, each with the quantities that go with it."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import permutations

from addcom.reading.figures import EXCLUDES_VAT, INCLUDES_VAT, Figure, ReadRow, Role, currency_in, pattern

VAT_RATE = Decimal("0.12")
ROUNDING = Decimal("0.05")  # An invoice may round each item's VAT by itself.
SIMILAR_PRICE = Decimal("0.3")  # Items whose prices are this near are deliveries of the same goods.
SUMS = (Role.TOTAL, Role.SUBTOTAL, Role.NET, Role.EXEMPT, Role.WITH_VAT, Role.AMOUNT)
SAYS_INCLUDED, SAYS_EXCLUDED = pattern(INCLUDES_VAT), pattern(EXCLUDES_VAT)
CHARGES_VAT = pattern(r"(?<!non.)vat able|12 % vat|vat \(?12 %")
OF_PAYMENT = pattern(r"bank|account|acct|exchange|forex")


@dataclass(frozen=True)
class Charge:
    """An amount that an invoice's line may claim: the whole invoice's, or one item's."""

    amount: Figure
    quantities: list[Figure]


@dataclass(frozen=True)
class Amounts:
    charges: list[Charge]  # The likeliest first.
    with_vat: list[Figure]
    net: Decimal | None  # The amount to propose. Where the invoice only implies it, no charge has it.
    quantity: Figure | None
    currency: str


def _near(one: Decimal, other: Decimal) -> bool:
    return abs(one - other) <= ROUNDING


def _multiplies(quantity: Figure, price: Figure, amount: Figure) -> bool:
    """Say whether quantity × price is the amount, given that the price was rounded to be printed."""
    last_place = Decimal(1).scaleb(min(int(price.value.as_tuple().exponent), -2))
    slack = min(quantity.value * last_place / 2, amount.value / 1000) + Decimal("0.01")
    return amount.value > 0 and abs(quantity.value * price.value - amount.value) <= slack


def _item(own: ReadRow) -> Charge | None:
    """Read a row of goods. Its arithmetic settles what its headings leave open."""
    figures = [figure for figure in own.figures if figure.role != Role.IDENTIFIER][-6:]
    products = [
        (quantity, price, amount)
        for quantity, price, amount in permutations(figures, 3)
        if amount.mark.left > max(quantity.mark.left, price.mark.left)
        and quantity.role != Role.PRICE
        and (quantity.role == Role.QUANTITY or not quantity.currency)
        and price.role != Role.QUANTITY
        and _multiplies(quantity, price, amount)
    ]
    if products:
        quantity, price, amount = min(
            products, key=lambda own: (own[0].role != Role.QUANTITY, own[0].is_money)
        )
        quantity.role, price.role, amount.role, own.is_item = Role.QUANTITY, Role.PRICE, Role.AMOUNT, True
        quantity.is_money = False
        return Charge(amount, [quantity])
    amounts = [figure for figure in figures if figure.role == Role.AMOUNT]
    quantities = [figure for figure in figures if figure.role == Role.QUANTITY]
    return Charge(amounts[0], quantities[-1:]) if own.is_item and amounts else None


def _quantities(items: list[Charge], rows: list[ReadRow]) -> list[Figure]:
    """List the quantities that go with the whole invoice. Several deliveries count only together."""
    loose = [own for row in rows for own in row.figures if own.role == Role.QUANTITY and own.value]
    counted = [own for own in items if own.quantities and own.quantities[0].value]
    if not counted:
        return sorted(loose, key=lambda own: not own.measure)
    main = max(counted, key=lambda own: own.amount.value)
    price = main.amount.value / main.quantities[0].value
    same = [
        own.quantities[0]
        for own in counted
        if abs(own.amount.value / own.quantities[0].value - price) <= price * SIMILAR_PRICE
    ]
    total = replace(main.quantities[0], value=sum((own.value for own in same), Decimal(0)))
    return [replace(own, measure=own.measure or total.measure) for own in loose if own.value == total.value][
        :1
    ] or [total]


def _vat(figures: list[Figure], text: str) -> Decimal | None:
    """Find the VAT charged, by arithmetic or else by its label. None means that no figure gives it."""
    values = sorted({own.value for own in figures if own.value >= 1 and (own.is_money or own.role in SUMS)})
    taxes = [own.value for own in figures if own.role != Role.QUANTITY]
    for net in reversed(values):
        is_shown = any(_near(tax, net * VAT_RATE) for tax in taxes)
        gross = next((own for own in values if _near(own, net * (1 + VAT_RATE))), None)
        if gross and (is_shown or re.search(r"vat\b", text, re.IGNORECASE)):
            return gross - net
    return max((own.value for own in figures if own.role == Role.VAT), default=None)


def _net_of(vat: Decimal, sums: list[Figure]) -> list[Decimal]:
    """List the amounts that can be the invoice's net of this VAT, the likeliest first."""
    shown = [own.value for own in sums]
    exempt = sum({own.value for own in sums if own.role == Role.EXEMPT}, Decimal(0))
    taxed = [own for own in shown if _near(own * VAT_RATE, vat)]
    taxed = taxed or [
        own.value for own in sums if own.role == Role.NET and not _near(own.value * 3 / 28, vat)
    ]
    gross = [own for own in shown if _near(own * 3 / 28, vat)] or shown  # 12% on top is 3/28 of the whole.
    remainder = [max(gross) - vat] if gross and (not taxed or max(shown) - vat > max(taxed)) else []
    with_exempt = [own + exempt for own in taxed]
    return [*(own for own in remainder if own in shown), *with_exempt, *remainder, *taxed]


def _currency(sums: list[Figure], rows: list[ReadRow]) -> str:
    """Find the currency of the figures that have no sign. Where several are named, it is not pesos."""
    named = [
        currency_in(cell.text)
        for own in rows
        if not OF_PAYMENT.search(own.row.text)
        for cell in own.row.cells
    ]
    found = [own.currency for own in sums if own.currency] or [own for own in named if own]
    currency = next((own for own in found if own != "PHP"), "PHP")
    return _dollar(named) if currency == "$" else currency


def _dollar(named: list[str]) -> str:
    return next((own for own in named if own in ("USD", "SGD", "AUD", "CAD", "NZD", "HKD", "TWD")), "USD")


def amounts_of(rows: list[ReadRow]) -> Amounts:
    items = [item for row in rows if (item := _item(row))]
    figures = [own for row in rows for own in row.figures]
    text = "\n".join(own.row.text for own in rows)
    quantities = _quantities(items, rows)
    of_items = [id(own) for row in rows if row.is_item for own in row.figures]
    sums = [own for own in figures if own.value and (own.role in SUMS or (own.is_money and not own.role))]
    # An unlabelled figure that the quantity multiplies into another is the price.
    sums = [
        own
        for own in sums
        if own.role not in (Role.UNKNOWN, Role.AMOUNT)
        or not any(_multiplies(one, own, other) for one in quantities[:1] if one.value != 1 for other in sums)
    ]
    currency = _currency(sums, rows)
    for own in figures:
        own.currency = own.currency or currency
        if own.currency == "$":
            own.currency = _dollar([currency])
    sums.sort(key=lambda own: (id(own) in of_items, (*SUMS, Role.UNKNOWN).index(own.role), -own.value))
    sums.sort(key=lambda own: own.currency != currency)
    vat, with_vat = _vat(figures, text), []
    if vat:
        nets = _net_of(vat, sums)
    elif any(own.role == Role.NET for own in sums) and vat is None:
        nets = [own.value for own in sums if own.role == Role.NET]
    elif (
        vat is None
        and not any(own.role == Role.EXEMPT for own in sums)
        and (SAYS_INCLUDED.search(text) or (CHARGES_VAT.search(text) and not SAYS_EXCLUDED.search(text)))
    ):
        nets, with_vat = [], sums
    else:
        labelled = [own.value for own in sums if own.role and id(own) not in of_items]
        nets = labelled or sorted((own.value for own in sums), reverse=True)[:1]
        if not labelled and len(items) > 1:
            nets = [sum((own.amount.value for own in items), Decimal(0))]
    shown = {own.value for own in sums}
    for off in (own.value for own in figures if own.role == Role.DEDUCTED and own.value):
        # What was discounted, or owed from before, is not this invoice's cost.
        after = [own - off for own in nets if own - off in shown]
        nets = [*after, *(own for own in nets if own - off not in shown)]
    if nets and (vat or any(own.role == Role.NET for own in sums)):
        with_vat = [own for own in sums if own.value > max(nets) + ROUNDING]
    by_value = {own.value: own for own in reversed(sums)}
    if not quantities:  # With no heading and no measure, it is the plain number beside the amount.
        beside = [own for row in rows if row.has_money for own in row.figures]
        quantities = [own for own in beside if not own.role and not own.is_money][:1]
    charges = [Charge(by_value[own], quantities) for own in dict.fromkeys(nets) if own in by_value]
    if len(items) > 1 and any(
        _near(sum((own.amount.value for own in items), Decimal(0)), net) for net in nets
    ):
        charges += [own for own in items if own.quantities]
    net = nets[0] if nets else max(shown) / (1 + VAT_RATE) if shown else None
    return Amounts(charges, with_vat, net, quantities[0] if quantities else None, currency)
