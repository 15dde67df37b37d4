"""No input makes a reader fall over, and the fast reader never disagrees with the careful one."""

import csv
import io
import tempfile
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from addcom.market.ingest.columns import headers
from addcom.market.ingest.containers import text
from addcom.market.ingest.containers.sources import Finder
from addcom.market.ingest.loading import workplace
from addcom.market.ingest.notes import Fault, Notes
from addcom.market.ingest.readers import bulk_plans, choosing, pieces, row_by_row, staging
from addcom.market.ingest.values import numbers, times
from addcom.market.models import Import
from addcom.market.store import engine
from tests.market.samples import SAMPLES
from tests.market.spellings import SPELLINGS, continental, operator

PIECES = [
    *(bytes([byte]) for byte in b'",;\t\r\n\0 -+.:/09eE_\xff\xc3'),
    b"EOF",
    b"24:00",
    b"9" * 30,
    b" PM",
    b"",
]
edits = st.lists(
    st.tuples(st.integers(0, 10**4), st.integers(0, 3), st.sampled_from(PIECES)), min_size=1, max_size=3
)


def edited(content, changes, keep=0):
    for where, length, piece in changes:
        at = keep + where % (len(content) - keep + 1)
        content = content[:at] + piece + content[at + length :]
    return content


@settings(max_examples=150)
@given(st.sampled_from(sorted(SAMPLES)), st.sampled_from([s for s in SPELLINGS if "sheet" not in s]), edits)
def test_a_damaged_file_is_read_or_refused(kind, spelling, changes):
    header, given_rows, _ = SAMPLES[kind]
    with tempfile.TemporaryDirectory() as name:
        (path := Path(name) / "sent").write_bytes(
            edited(SPELLINGS[spelling](header.split(), given_rows), changes)
        )
        for source in Finder(Path(name)).given(path):
            assert bool(source.fault) != bool(source.sheets)
            for sheet in source.sheets.values():
                try:
                    found = headers.find(sheet)
                    list(bulk_plans.to_try(sheet, found))
                    for row in row_by_row.Rewriter(sheet, found, Notes()).rows():
                        assert all(row[name] is not None for name in found.layout.table.key[:2])
                except Fault as fault:
                    assert fault.of("sent").isprintable()


@pytest.fixture(scope="module")
def checker():
    with workplace() as found:
        yield found


CLEAN = [
    b"unit,interval_end,gesq_mwh,price,\n"
    b'U,6/25/2026 2:05:00 PM,1.25,,\nU,6/26/2026,-0.12345678949,"6500",\n'
    b"V,6/26/2026,1.23456789012e-03,0.5,\n",
    b"customer,region,interval_end,gesq_mwh\r\n"
    b"C,CLUZ,2026-06-25 14:05,999999999.9999999\r\nC,LUZON,2026-06-25 14:15,1\r\nEOF\r\n",
    b"unit;interval_end;il_mw;po_mw\nU;1.6.2026 14:05;1,234;-7\nU;13.6.2026 14:05;0,12345678949;\n",
    b"unit;interval_end;il_mw;po_mw\nU;1/6/2026 14:05;1.234;-1.5E-9\nU;13/6/2026 14:05;0.5;2.5E+03\n",
    b"unit|interval_end|gesq_mwh|price\nU|6/1/2026 14:05|1,234|\nU|6/2/2026 14:05|7|0,25\nEOF|||\n",
]


def read_quickly(checker, path):
    header = headers.find(path)
    tries = (
        staging.quickly(
            checker.connection, [staging.Sheet(path, header, Import())], plan, checker.finder.fresh()
        )
        for plan in bulk_plans.to_try(path, header)
    )
    return next(filter(None, tries), None)


@pytest.mark.thorough
@settings(max_examples=120)
@given(st.sampled_from(CLEAN), edits)
@example(b"unit,interval_end,price\nU,2026-06-25 14:05,-1.25e-9\n", [])
@example(b"unit,interval_end,price,gesq_mwh\nU,2026-06-25 14:05,0.12345678949,1_0\n", [])
def test_whatever_the_fast_reader_takes_the_careful_one_reads_alike(checker, content, changes):
    (path := checker.finder.fresh()).write_bytes(edited(content, changes, keep=content.index(b"\n") + 1))
    header, connection = headers.find(path), checker.connection

    def result(staged):
        segment = engine.parquet(connection, "segment", [staged.path])
        said = " ".join(staged.sheets[0].notes.sentences())
        rows = connection.execute(f"SELECT * EXCLUDE (rounded) FROM {segment} ORDER BY ALL").fetchall()
        return rows, "rounded" in said, "day first" in said

    if quick := read_quickly(checker, path):
        slow = staging.carefully(connection, staging.Sheet(path, header, Import()), checker.finder.fresh())
        assert result(quick) == result(slow)


def many_rows(header, row, odd=""):
    """Forty rows from 23:00 on 12 June, with an odd one among them."""
    times = [datetime(2026, 6, 12, 23) + timedelta(minutes=5 * step) for step in range(40)]
    lines = [row.format(time=time, value=Decimal(987 + step * 13) / 4 * 5) for step, time in enumerate(times)]
    return "\n".join([header, *lines[:25], *filter(None, [odd]), *lines[25:], ""]).encode()


HEADER, ISO = "unit,interval_end,price,gesq_mwh", "U,{time:%Y-%m-%d %H:%M},{value},1"
LARGE = {
    "thousands": many_rows(HEADER, 'U,{time:%Y-%m-%d %H:%M},"{value:,}", - '),
    "pesos and padding": many_rows(HEADER, 'U , {time:%m/%d/%Y %H:%M},"₱{value:,}",'),
    "short month names": many_rows(HEADER, "U,{time:%d-%b-%y %H:%M},{value},1"),
    "long month names": many_rows(HEADER, 'U,"{time:%B %d, %Y %I:%M %p}",{value},1'),
    "day first": many_rows("A title\n" + HEADER, "U,{time:%d/%m/%Y %H:%M},{value},1"),
    "a total": many_rows(HEADER, ISO, "TOTAL,,,40"),
    "brackets": many_rows(HEADER, ISO, "V,2026-06-13 24:00,(5),1"),
    "a repeat": many_rows(HEADER, ISO, "U,2026-06-12 23:05,1250,"),
    "an odd repeat": many_rows(HEADER, ISO, " U,12-Jun-26 23:05,1250,1"),
    "a disagreement": many_rows(HEADER, ISO, "U,2026-06-12 23:05,7,1"),
    "no number": many_rows(HEADER, ISO, "V,2026-06-12 23:05,n/a,1"),
    "a decimal comma": many_rows(HEADER, ISO, 'V,2026-06-12 23:05,"1,5",1'),
    "too many cells": many_rows(HEADER, ISO, "V,2026-06-12 23:05,1,234.5,1"),
    "off the grid": many_rows(HEADER, ISO, "V,2026-06-12 23:07,1,1"),
}


def read_with(checker, content, reader):
    """The rows, or the fault."""
    (path := checker.finder.fresh()).write_bytes(content)
    try:
        staged = reader(staging.Sheet(path, headers.find(path), Import()))
    except Fault as fault:
        return fault.of("sent")
    segment = engine.parquet(checker.connection, "segment", [staged.path])
    return checker.connection.execute(f"SELECT * EXCLUDE (rounded) FROM {segment} ORDER BY ALL").fetchall()


def row_by_row_and_in_pieces(checker, content, patch, fallback=staging.carefully):
    connection, fresh = checker.connection, checker.finder.fresh
    whole = read_with(checker, content, lambda sheet: staging.carefully(connection, sheet, fresh()))
    patch.setattr(pieces, "PIECE_BYTES", 200)
    patch.setattr(staging, "carefully", fallback)
    return whole, read_with(checker, content, lambda sheet: choosing.stage(connection, sheet, fresh))


@pytest.mark.parametrize("case", LARGE)
def test_a_large_file_with_an_odd_spelling_or_row_is_not_read_whole_row_by_row(checker, case, monkeypatch):
    whole, in_pieces = row_by_row_and_in_pieces(checker, LARGE[case], monkeypatch, fallback=None)
    assert in_pieces == whole


@pytest.mark.slow
@settings(max_examples=60)
@given(st.sampled_from(list(LARGE.values())[:7]), edits)
def test_a_damaged_file_read_in_pieces_gives_the_same_rows_or_is_refused_too(checker, content, changes):
    with pytest.MonkeyPatch.context() as patch:
        whole, in_pieces = row_by_row_and_in_pieces(checker, edited(content, changes, keep=50), patch)
    assert in_pieces == whole or (isinstance(in_pieces, str) and isinstance(whole, str))


@pytest.mark.parametrize(
    "content",
    [*CLEAN, b"A title\r\n\r\n" + CLEAN[1], b"sep=;\n" + CLEAN[2], CLEAN[0].decode().encode("utf-16")],
)
def test_clean_files_do_take_the_fast_reader(checker, content):
    (path := checker.finder.fresh()).write_bytes(content)
    assert read_quickly(checker, path).sheets[0].record.rows >= 2


@given(
    st.lists(st.text(' a,;"\n'), min_size=2, max_size=5), st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
)
def test_cells_come_back_as_the_csv_module_wrote_them(cells, quoting):
    written = io.StringIO()
    csv.writer(written, quoting=quoting).writerow(cells)
    assert text.split(written.getvalue()[:-2], ",") == cells


@given(st.decimals(-(10**8), 10**8, places=4))
def test_a_number_comes_back_under_its_own_decimal_mark(value):
    assert numbers.readings(f"{value:,}") == {".": value}
    assert numbers.readings(continental(value)) == {",": value}


@given(st.text("0123456789.,-+eE ()'", max_size=12))
def test_any_number_that_is_read_can_be_stored(written):
    for value in numbers.readings(written).values():
        with suppress(Fault):
            assert abs(numbers.kept(value, written) - value) <= Decimal("5e-10")


@given(st.datetimes(datetime(2000, 1, 1), datetime(2099, 12, 31)).map(lambda t: t.replace(microsecond=0)))
def test_a_time_comes_back_in_the_operators_spelling(moment):
    expected = moment if moment.hour else moment.replace(minute=0, second=0)
    assert times.parse(operator(moment), lambda gap: False) == expected
