"""What a page's words prove and propose. Every document here is made up."""

from datetime import date
from decimal import Decimal

import pytest

from addcom.reading.matching import Claimed, match_cost, match_invoice
from addcom.reading.papers import papers_in
from addcom.reading.parting import Kind
from tests.reading.typed import sales_invoice, typed

ONE, TWO = sales_invoice(), sales_invoice("SI-004513", 8_000, 61)


def proves(pages, number, amount, quantity=None, currency="PHP", measure="L"):
    claimed = Claimed(number, Decimal(amount), currency, quantity and Decimal(quantity), measure)
    pages = [pages] if isinstance(pages, str) else pages
    return any(match_invoice(claimed, paper).proves for paper in papers_in(typed(*pages)))


def beside(left, right):
    return "\n".join(f"{a:<75}{b}" for a, b in zip(left.splitlines(), right.splitlines(), strict=True))


def test_an_invoice_proposes_its_fields():
    [paper] = papers_in(typed(ONE))
    assert (paper.supplier, paper.numbers[0].text, paper.fuel) == (
        "Made-up Fuels Inc.",
        "SI-004512",
        "Diesel",
    )
    assert paper.days == [date(2026, 5, 20)]
    amounts = paper.amounts
    assert (amounts.net, amounts.currency, amounts.quantity.value, amounts.quantity.measure) == (
        600_000,
        "PHP",
        10_000,
        "L",
    )


@pytest.mark.parametrize("number", ["SI-004512", "si 004512", "SI004512"])
def test_a_true_line_is_proved_however_its_number_is_punctuated(number):
    assert proves(ONE, number, 600_000, 10_000)


@pytest.mark.parametrize(
    "line",
    [
        ("SI-004512", "600000.01", 10_000),
        ("SI-004512", 672_000, 10_000),
        ("SI-004512", 72_000, 10_000),
        ("SI-004512", 60, 10_000),
        ("SI-004512", 10_000),
        ("SI-00451", 600_000, 10_000),
        ("4512", 600_000, 10_000),
        ("77310", 600_000, 10_000),
        ("000-111-222-000", 600_000, 10_000),
        ("SI-004512", 600_000, 1_000),
        ("SI-004512", 600_000, 60),
        ("SI-004512", 600_000, 2026),
        ("SI-004512", 600_000, 20),
        ("SI-004512", 600_000, 12),
        ("SI-004512", 600_000, 10_000, "USD"),
        ("SI-004512", 600_000, 10_000, "PHP", "t"),
        ("SI-004512", 600_000, 10_000, "PHP", "kL"),
    ],
    ids=str,
)
def test_another_figure_of_the_page_proves_nothing(line):
    assert not proves(ONE, *line)


def test_a_quantity_is_converted_to_the_fuels_measure():
    assert proves(ONE, "SI-004512", 600_000, 10, measure="kilolitres")


@pytest.mark.parametrize(
    "pages", [[ONE, TWO], [ONE + TWO], [beside(ONE, TWO)]], ids=["pages", "under", "beside"]
)
def test_the_figures_must_come_from_one_invoice(pages):
    assert proves(pages, "SI-004512", 600_000, 10_000)
    assert proves(pages, "SI-004513", 488_000, 8_000)
    assert not proves(pages, "SI-004512", 488_000, 8_000)
    assert not proves(pages, "SI-004513", 600_000, 10_000)
    assert not proves(pages, "SI-004513", 488_000, 10_000)
    assert [paper.supplier for paper in papers_in(typed(*pages))] == ["Made-up Fuels Inc."] * 2


def test_receipts_that_are_numbered_at_the_foot_stay_apart():
    page = "Hardware\nTOTAL   {}\nReceipt No: {}\n\n\n"
    both = page.format("150.00", "A100") + page.format("990.00", "A101")
    assert proves(both, "A100", 150) and proves(both, "A101", 990)
    assert not proves(both, "A100", 990)


def test_an_invoice_goes_on_to_its_next_page_and_no_further():
    head, totals = ONE.split("                          VATable")
    pages = [head, f"Page 2 of 2\nVATable{totals}", "Amount due   999,000.00"]
    assert proves(pages, "SI-004512", 600_000, 10_000)
    assert not proves(pages, "SI-004512", 672_000, 10_000)
    assert not proves(pages, "SI-004512", 999_000)


PLAIN = {
    "sentence": "Made-up Fuels: invoice F-101\nFor 10,000 L of diesel, PHP 600,000.00",
    "labels": "Invoice number: F-101\nQuantity: 10000\nUnit price: 60\nAmount: 600000",
    "bare": "INVOICE F-101\nDiesel  10000  600000.00",
    "unlabelled number": "Made-up Fuels\nINVOICE\nF-101\nDiesel 10,000 litres @ 60.00\nTOTAL P600,000.00",
    "under headings": """
        Invoice #     Date          Terms
        F-101         05/20/2026    Net 30
        Qty       Item      Rate     Total
        10,000    Diesel    60.00    600,000.00
        VATable Sales     VAT           Total Amount Due
        600,000.00        72,000.00     672,000.00""",
    "decimal commas": "Invoice no. F-101\nDiesel  10.000 L  60,00  600.000,00\nTotal  600.000,00",
    "spaced thousands": "Invoice no. F-101\nDiesel   10,000 L\nTotal   600 000.00",
    "dropped spaces": """
        InvoiceNo:F-101
        Diesel10  10,000L
        VATableSales  600,000.00
        TotalAmountDue  672,000.00""",
    "prices with VAT": """
        SALES INVOICE     No. F-101
        Qty      Unit   Articles   Unit Price   Amount
        10,000   Ltrs   Diesel     67.20        672,000.00
        Total Sales (VAT Inclusive)    672,000.00
        Less: VAT                       72,000.00
        Amount Net of VAT              600,000.00
        Less: Withholding Tax            6,000.00
        TOTAL AMOUNT DUE               666,000.00""",
    "tax by another name": """
        Invoice F-101
        Diesel 10,000 L
        Subtotal  600,000.00
        Tax  72,000.00
        Total  672,000.00""",
    "zero-rated": """
        Invoice No F-101
        Quantity: 10,000 L
        VATable Sales  0.00
        Zero-Rated Sales  600,000.00
        VAT  0.00
        Total Sales (VAT Inclusive)  600,000.00""",
    "discount": """
        Invoice F-101
        Diesel 10,000 L
        Subtotal  672,000.00
        Discount  72,000.00
        Total  600,000.00""",
    "old balance": """
        Invoice F-101
        Diesel 10,000 L   600,000.00
        Previous balance   66,000.00
        Total amount due  666,000.00""",
    "one lot": """
        Invoice F-101
        Description          Qty    Price         Amount
        Diesel, 10,000 L     1      600,000.00    600,000.00""",
    "two loads": "Invoice F-101\nLoad  4,000 L\nLoad  6,000 L\nIn all  10,000 L\nTotal  600,000.00",
    "two deliveries": """
        Invoice F-101
        Date         DR No.   Litres    Price    Amount
        05/02/2026   8811     4,000     60.00    240,000.00
        05/09/2026   8840     6,000     60.00    360,000.00
        Total                                    600,000.00""",
}


@pytest.mark.parametrize("page", PLAIN.values(), ids=PLAIN)
def test_each_way_of_writing_an_invoice_proves_only_its_own_figures(page):
    assert proves(page, "F-101", 600_000, 10_000)
    assert papers_in(typed(page))[0].amounts.net == 600_000
    for amount in (672_000, 666_000, 72_000, 60):
        assert not proves(page, "F-101", amount, 10_000)
    for quantity in (60, 101, 4_000, 30):
        assert not proves(page, "F-101", 600_000, quantity)
    assert not proves(page, "F-10", 600_000, 10_000)


def test_one_item_is_proved_with_its_own_quantity():
    assert proves(PLAIN["two deliveries"], "F-101", 240_000, 4_000)
    assert not proves(PLAIN["two deliveries"], "F-101", 360_000, 4_000)


@pytest.mark.parametrize(
    "amounts",
    [
        "Total (VAT inclusive)  672,000.00",
        "Total  672,000.00\nAll prices include VAT",
        "Total  672,000.00\n12% VAT  72,000.00",
    ],
)
def test_an_amount_with_vat_proves_nothing_but_proposes_its_net(amounts):
    [paper] = papers_in(typed(f"Invoice F-101\n{amounts}"))
    found = match_invoice(Claimed("F-101", Decimal(672_000), "PHP"), paper)
    assert not found.proves and "includes VAT" in found.objection
    assert paper.amounts.net == 600_000
    assert not match_invoice(Claimed("F-101", Decimal(600_000), "PHP"), paper).proves


@pytest.mark.parametrize(
    "total",
    [
        "Total  USD 26,000.00",
        "Total  $26,000.00",
        "Currency: US dollars\nTotal  26,000.00",
        "Total (USD)  26,000.00",
    ],
)
def test_dollars_are_not_pesos(total):
    page = f"Invoice No. X-9001\n{total}"
    assert proves(page, "X-9001", 26_000, currency="USD")
    assert not proves(page, "X-9001", 26_000)


STAND_INS = {
    "list": """
        Supplier   Invoice   Quantity   Amount
        Fuels      F-101     10,000     600,000.00
        Fuels      F-102     5,000      300,000.00""",
    "bare list": "F-101   10,000 L   600,000.00\nF-102   5,000 L   300,000.00",
    "sheet of one": "Supplier   Invoice   Quantity   Amount\nFuels      F-101     10,000     600,000.00",
    "list of one": "List of purchases\nInvoice F-101   10,000 L   600,000.00",
    "fuel report": "Fuel consumption and inventory report\nFuels, invoice F-101   10,000 L   600,000.00",
    "quotation": "QUOTATION\nNo. F-101\nDiesel 10,000 L\nTotal  600,000.00",
    "pro forma": "PRO FORMA INVOICE\nInvoice No. F-101\nDiesel 10,000 L\nTotal  600,000.00",
    "cancelled": "Invoice No. F-101\nCANCELLED\nDiesel 10,000 L\nTotal  600,000.00",
    "another's": "Invoice No. F-205\nPrevious invoice: F-101\nDiesel 10,000 L\nTotal  600,000.00",
}


@pytest.mark.parametrize("page", STAND_INS.values(), ids=STAND_INS)
def test_nothing_stands_in_for_the_invoice(page):
    assert not proves(page, "F-101", 600_000, 10_000)


def test_a_reports_next_page_is_no_invoice_but_an_invoice_behind_it_is():
    pages = [STAND_INS["fuel report"], "Fuels, invoice F-102   5,000 L   300,000.00", ONE]
    assert not proves(pages, "F-102", 300_000, 5_000)
    assert proves(pages, "SI-004512", 600_000, 10_000)


def test_a_till_receipt_proves_its_total_and_not_the_cash():
    page = """
        MADE-UP HARDWARE
        Doc No : CS00012345     25/05/2026 10:14
        Item          Qty    Price    Amount
        Grease         2     45.00     90.00
        Rag            1     12.50     12.50
        Total Qty: 3
        TOTAL       102.50
        CASH        200.00
        CHANGE       97.50
        TAX CODE    %    AMOUNT    TAX
        SR          6     96.70    5.80
        TOTAL             96.70    5.80"""
    assert proves(page, "CS00012345", "102.50")
    assert not proves(page, "CS00012345", 200)
    assert not proves(page, "CS00012345", "97.50")
    assert not proves(page, "CS00012345", "5.80")


def shows(page, kind, amount):
    found = [match_cost(kind, Decimal(amount), paper) for paper in papers_in(typed(page))]
    return any(own and own.proves for own in found)


def test_a_rate_and_a_start_are_shown_by_their_labels():
    page = """
        Variable O&M
        Approved rate   PhP 0.6200/kWh
        Start-up cost   18,500.00
        Shut-down cost   4,000.00
        Energy  350 MWh
        Fixed O&M for 2026   400.00/MWh
        Filing fee   900.00"""
    assert shows(page, "vom_rate", 620) and shows(page, "startup", 18_500) and shows(page, "shutdown", 4_000)
    assert not shows(page, "vom_rate", "0.62")
    assert not any(shows(page, "vom_rate", other) for other in (350, 400, 900, 2026))
    assert not shows(page, "shutdown", 18_500)
    assert not shows(ONE, "startup", 600_000)
    assert not shows(ONE, "vom_rate", 60)


def test_addcoms_own_print_of_a_statement_shows_nothing():
    page = """
        Fuel consumption and inventory report
        Cost statement  CS-000012, version 1
        Variable O&M rate  620.00/MWh"""
    assert papers_in(typed(page))[0].kind == Kind.PRINTED_STATEMENT
    assert not shows(page, "vom_rate", 620)


def test_a_number_whose_point_is_in_doubt_is_not_read():
    assert not proves(
        "Invoice F-101\nCoal   3.310.420 MT\nTotal   600,000.00", "F-101", 600_000, 3_310_420, measure="t"
    )
