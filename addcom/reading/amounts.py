"""Working out what one invoice charges: its amounts net of VAT, each with the quantities that go with it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import permutations, product

from addcom.reading.figures import EXCLUDES_VAT, INCLUDES_VAT, Figure, ReadRow, Role, currency_in, pattern

VAT_RATE = Decimal("0.12")
ROUNDED_OFF = Decimal("0.05")  # A till can round its total to the smallest coin.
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
    """Allow for an invoice that rounds each item's VAT by itself."""
    return abs(one - other) <= Decimal("0.05" if one > 100 else "0.01")


def _multiplies(quantity: Figure, price: Figure, amount: Figure) -> bool:
    """Say whether quantity × price is the amount, given that the price was rounded to be printed."""
    last_place = Decimal(1).scaleb(min(int(price.value.as_tuple().exponent), -2))
    slack = min(quantity.value * last_place / 2, amount.value / 1000) + Decimal("0.01")
    return amount.value > 0 and abs(quantity.value * price.value - amount.value) <= slack


def _item(own: ReadRow) -> Charge | None:
    """Read a row of goods. Its arithmetic settles what its headings leave open."""
    figures = own.figures[-6:]
    products = [
        (quantity, price, amount)
        for quantity, price, amount in permutations(figures, 3)
        if amount.mark.left > max(quantity.mark.left, price.mark.left)
        and (quantity.role != Role.PRICE or price.is_money > quantity.is_money)
        and (quantity.role == Role.QUANTITY or not quantity.currency)
        and price.role not in (Role.QUANTITY, Role.IDENTIFIER)
        and amount.role != Role.IDENTIFIER
        and _multiplies(quantity, price, amount)
    ]
    if products:
        quantity, price, amount = min(
            products, key=lambda own: (own[0].is_money, own[0].role != Role.QUANTITY)
        )
        quantity.role, price.role, amount.role, own.is_item = Role.QUANTITY, Role.PRICE, Role.AMOUNT, True
        quantity.is_money = False
        return Charge(amount, [quantity])
    amounts = [figure for figure in figures if figure.role == Role.AMOUNT]
    quantities = [figure for figure in figures if figure.role == Role.QUANTITY]
    return Charge(amounts[0], quantities[-1:]) if own.is_item and amounts else None


def _sum(figures: Iterable[Figure]) -> Decimal:
    return sum((own.value for own in figures), Decimal(0))


def _stated_quantities(rows: list[ReadRow]) -> list[Figure]:
    """List the quantities of an invoice with no table of goods, but those that its arithmetic rules out."""
    figures = [own for row in rows for own in row.figures]
    stated = sorted(
        (own for own in figures if own.role == Role.QUANTITY and own.value), key=lambda own: not own.measure
    )
    prices = [own for own in figures if own.role == Role.PRICE][:5]
    priced = [own for own in stated[:9] if any(_multiplies(own, *pair) for pair in product(prices, figures))]
    totals = [own for own in stated if len(stated) > 2 and 2 * own.value == _sum(stated)]
    # With no heading and no measure, it is the plain number beside the amount.
    beside = [own for row in rows if row.has_money for own in row.figures if not (own.role or own.is_money)]
    return priced or totals or stated or beside[:1]


def _quantities(items: list[Charge], rows: list[ReadRow]) -> list[Figure]:
    """List the quantities that go with the whole invoice. Several deliveries count only together."""
    stated = _stated_quantities(rows)
    prices = [(own.amount.value / one.value, own) for own in items for one in own.quantities if one.value]
    if not prices:
        return stated
    price, main = max(prices, key=lambda own: own[1].amount.value)
    same = (own.quantities[0] for other, own in prices if abs(other - price) <= price * SIMILAR_PRICE)
    total = replace(main.quantities[0], value=_sum(same))
    if total.value == 1 and not total.measure:  # One lot, whose description gives its size.
        return [own for row in rows for own in row.figures if own.measure][:1] or [total]
    shown = [
        own for row in rows for own in row.figures if own.role == Role.QUANTITY and own.value == total.value
    ]
    return [replace(shown[0], measure=shown[0].measure or total.measure) if shown else total]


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


def _sums(figures: list[Figure], quantities: list[Figure]) -> list[Figure]:
    """List the figures that can be sums of money, the totals first."""
    sums = [own for own in figures if own.value and (own.role in SUMS or (own.is_money and not own.role))]
    # An unlabelled figure that the quantity multiplies into another is the price.
    prices = [
        own
        for quantity, own, other in product(quantities[:1], sums, sums)
        if own.role in (Role.UNKNOWN, Role.AMOUNT)
        and quantity.value != 1
        and _multiplies(quantity, own, other)
    ]
    sums = [own for own in sums if own not in prices]
    return sorted(sums, key=lambda own: ((*SUMS, Role.UNKNOWN).index(own.role), -own.value))


def _includes_vat(sums: list[Figure], text: str) -> bool:
    """Say whether an invoice with no figure for VAT says that its amounts have it."""
    charges_it = CHARGES_VAT.search(text) and not SAYS_EXCLUDED.search(text)
    return bool(SAYS_INCLUDED.search(text) or charges_it) and all(own.role != Role.EXEMPT for own in sums)


def _untaxed(totals: list[Figure], sums: list[Figure], items: list[Charge]) -> list[Decimal]:
    """List the amounts that can be the whole of an invoice with no VAT, the likeliest first."""
    if not totals:
        largest = sorted((own.value for own in sums), reverse=True)[:1]
        return [_sum(own.amount for own in items)] if len(items) > 1 else largest
    # A far smaller “total” is of something else, such as a tax or a count of items.
    large = [
        own
        for own in totals
        if all(own.value * 2 > one.value for one in totals if one.currency == own.currency)
    ]
    rounded = [own for own in large if abs(own.value - large[0].value) < ROUNDED_OFF]
    return [own.value for own in (max(rounded, key=lambda own: (own.mark.page, own.mark.top)), *large)]


def _after_deductions(nets: list[Decimal], figures: list[Figure], totals: list[Figure]) -> list[Decimal]:
    """Put in an amount's place what the invoice shows after a discount, or without an earlier balance."""
    shown = {own.value for own in totals}
    for off in (own.value for own in figures if own.role == Role.DEDUCTED and own.value):
        left = shown if len(shown) > 1 else {own.value for own in figures if own.is_money} - {off}
        nets = [own - off for own in nets if own - off in left] + [
            own for own in nets if own - off not in left
        ]
    return nets


def amounts_of(rows: list[ReadRow]) -> Amounts:
    items = [item for row in rows if (item := _item(row))]
    figures, text = [own for row in rows for own in row.figures], "\n".join(own.row.text for own in rows)
    quantities = _quantities(items, rows)
    sums = _sums(figures, quantities)
    currency = _currency(sums, rows)
    for own in figures:
        own.currency = _dollar([currency]) if own.currency == "$" else own.currency or currency
    sums.sort(key=lambda own: own.currency != currency)
    of_items = {own.mark for row in rows if row.is_item for own in row.figures}
    totals = [own for own in sums if own.role and own.mark not in of_items]
    vat, called_net = _vat(figures, text), [own.value for own in sums if own.role == Role.NET]
    if vat or called_net:
        nets = _net_of(vat, sums) if vat else called_net
        with_vat = [own for own in sums if own.value > max(nets, default=0)]
    elif vat is None and _includes_vat(sums, text):
        nets, with_vat = [], sums
    else:
        nets, with_vat = _untaxed(totals, sums, items), []
    nets = _after_deductions(nets, figures, totals)
    by_value = {own.value: own for own in reversed(sums)}
    charges = [Charge(by_value[own], quantities) for own in dict.fromkeys(nets) if own in by_value]
    if len(items) > 1 and any(_near(_sum(own.amount for own in items), net) for net in nets):
        charges += [own for own in items if own.quantities and own.amount.value]
    net = nets[0] if nets else max(by_value) / (1 + VAT_RATE) if sums else None
    return Amounts(charges, with_vat, net, quantities[0] if quantities else None, currency)
