"""The ways in which people save one table. Each takes a header and rows, and returns the file's bytes."""

import csv
import gzip
import io
import zipfile
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial

import xlsxwriter


def saved(
    header, rows, *, time=str, day=str, number=str, cell=str, top="", end="", encoding="utf-8", **dialect
):
    def spell(value):
        how = {datetime: time, date: day, Decimal: number}.get(type(value), str)
        return cell("" if value is None else how(value))

    text = io.StringIO()
    csv.writer(text, **dialect).writerows(map(spell, row) for row in [header, *rows])
    return (top + text.getvalue() + end).encode(encoding)


def workbook(header, rows, later=False):
    target = io.BytesIO()
    with xlsxwriter.Workbook(target, {"default_date_format": "m/d/yy h:mm"}) as book:
        if later:
            book.add_worksheet("Cover").write_row(0, 0, ["Unit", "Prepared by hand"])
        sheet = book.add_worksheet("Data")
        for at, row in enumerate([["A title"], [], header, *rows] if later else [header, *rows]):
            sheet.write_row(at + 2 * later, int(later), row)
    return target.getvalue()


def zipped(**files):
    target = io.BytesIO()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name.replace("_", "."), content)
    return target.getvalue()


def dated(pattern, clock):
    return partial(saved, time=lambda t: t.strftime(f"{pattern} {clock}"), day=lambda d: d.strftime(pattern))


def twenty_four(moment):
    return f"{moment - timedelta(days=1):%Y-%m-%d} 24:00" if moment.hour == 0 else str(moment)


def operator(moment):
    bare = f"{moment.month}/{moment.day}/{moment.year}"
    return bare if moment.hour == 0 else f"{bare} {moment:%I:%M:%S %p}"


def continental(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


SPELLINGS = {
    "clean": saved,
    "operator": lambda h, r: saved([*h, ""], [[*row, ""] for row in r], time=operator, end="EOF\r\n"),
    "saved again from Excel": lambda h, r: saved(
        h, [*r, ["EOF"] + [""] * (len(h) - 1)], time=lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t:%M}"
    ),
    "workbook": workbook,
    "later sheet": partial(workbook, later=True),
    "BOM": partial(saved, encoding="utf-8-sig"),
    "UTF-16": partial(saved, encoding="utf-16", delimiter="\t"),
    "UTF-16 with no BOM": partial(saved, encoding="utf-16-be"),
    "Windows-1252": partial(saved, encoding="cp1252"),
    "semicolons": partial(saved, delimiter=";"),
    "tabs": partial(saved, delimiter="\t"),
    "sep line": partial(saved, delimiter="|", top="sep=|\r\n"),
    "quotes": partial(saved, quoting=csv.QUOTE_ALL),
    "LF": partial(saved, lineterminator="\n"),
    "CR": partial(saved, lineterminator="\r"),
    "mixed line ends": lambda h, r: saved(h, r).replace(b"\r\n", b"\n", 1).rstrip(),
    "header in words": lambda h, r: saved([f" {name.replace('_', ' ').title()}" for name in h], r),
    "columns reversed": lambda h, r: saved(h[::-1], [row[::-1] for row in r]),
    "extra columns": lambda h, r: saved(
        ["", *h, "Note"], [[1, *row, "a\nb"] for row in [*r, ["EOF", *[""] * (len(h) - 1)]]]
    ),
    "title": partial(saved, top='Made-up figures, June\r\nUnit,All\r\n"Checked"\r\n\r\n'),
    "empty rows": lambda h, r: saved(h, [[], [""] * len(h), *r, [" "]]),
    "padded": partial(saved, cell=lambda text: f" {text}\xa0"),
    "thousands": partial(saved, number="{:,}".format),
    "thousands with spaces": partial(saved, number=lambda n: f"{n:,}".replace(",", "\u202f")),
    "decimal commas": partial(saved, number=continental, delimiter=";"),
    "quoted decimal commas": partial(saved, number=lambda n: str(n).replace(".", ",")),
    "accounting": partial(saved, number=lambda n: f"({-n})" if n < 0 else f"₱{n:,}"),
    "exponents": partial(saved, number="{:E}".format),
    "24:00": partial(saved, time=twenty_four),
    "UTC": partial(saved, time=lambda t: f"{t - timedelta(hours=8):%Y-%m-%dT%H:%M:%S}.000Z"),
    "a zone": partial(saved, time=lambda t: f"{t - timedelta(hours=13):%Y-%m-%dT%H:%M}-05:00"),
    "Manila's zone": partial(saved, time=lambda t: f"{t.isoformat()}+08:00"),
    "day first": dated("%d/%m/%Y", "%H:%M"),
    "dots": dated("%d.%m.%Y", "%H.%M"),
    "short month names": dated("%d-%b-%y", "%H:%M"),
    "long month names": dated("%A, %B %d, %Y", "%I:%M %p"),
    "zipped twice": lambda h, r: zipped(inner_zip=zipped(table_csv=saved(h, r), notes_md="unit,region")),
    "gzip": lambda h, r: gzip.compress(saved(h, r)),
}
