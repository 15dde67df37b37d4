"""Pages typed as plain text, so that papers can be tested without a file or a subprocess."""

import re
from textwrap import dedent

from addcom.reading.pages import Page, Word

LETTER, LINE = 10, 24


def typed(*texts):
    return [
        Page(
            number,
            [
                Word(word[0], word.start() * LETTER, y * LINE, word.end() * LETTER, y * LINE + 18)
                for y, line in enumerate(dedent(text).splitlines())
                for word in re.finditer(r"\S+", line)
            ],
        )
        for number, text in enumerate(texts, 1)
    ]


def sales_invoice(number="SI-004512", litres=10_000, price=60, day="20 May 2026"):
    net = litres * price
    return f"""
Made-up Fuels Inc.
12 Sample Road, Made-up City
VAT Reg. TIN 000-111-222-000

SALES INVOICE                       Invoice No.: {number}
Sold to: Made-up Power Corp.        Date: {day}
P.O. No. 77310                      Due date: 30 June 2026

Description       Quantity    Unit    Unit price         Amount
Diesel          {litres:>10,}    L       {price:>10,.2f} {net:>14,.2f}

                          VATable Sales          {net:>14,.2f}
                          VAT-Exempt Sales                 0.00
                          VAT (12%)              {net * 12 // 100:>14,.2f}
                          Total Amount Due       {net * 112 // 100:>14,.2f}
"""
