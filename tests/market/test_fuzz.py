"""No input makes a reader fall over, and DuckDB never reads a file otherwise than the row reader does."""

from contextlib import suppress
from datetime import datetime
from decimal import Decimal

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from addcom.market.ingest import read_with_duckdb
from addcom.market.ingest.answers import Answers
from addcom.market.ingest.codes import Codes
from addcom.market.ingest.loading import workplace
from addcom.market.ingest.read_rows import RowReader, read_rows
from addcom.market.sheets import numbers, times
from addcom.market.sheets.faults import Fault
from tests.market.samples import SAMPLES
from tests.market.spellings import SPELLINGS, continental, operator

BOOKS = ("workbook", "later sheet")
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


@pytest.fixture(scope="module")
def checker(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), workplace(Answers()) as found, pytest.MonkeyPatch.context() as patch:
        patch.setattr(read_with_duckdb, "FROM_BYTES", 0)
        yield found


def sources(checker, content):
    (path := checker.finder.fresh()).write_bytes(content)
    return checker.finder.given(path)


@pytest.mark.slow
@pytest.mark.django_db
@settings(max_examples=100)
@given(st.sampled_from(sorted(SAMPLES)), st.sampled_from([s for s in SPELLINGS if s not in BOOKS]), edits)
def test_a_damaged_file_is_read_or_refused(checker, kind, spelling, changes):
    header, given_rows, _ = SAMPLES[kind]
    for source in sources(checker, edited(SPELLINGS[spelling](header.split(), given_rows), changes)):
        try:
            for pending in checker._recognise(source, knows_units=False):
                read_with_duckdb.plan_for(pending)
                for row in RowReader(pending, Codes()).rows():
                    assert all(row[name] is not None for name in pending.shape.layout.table.key[:2])
        except Fault as fault:
            assert fault.of("sent").isprintable()


CLEAN = [
    b"unit,interval_end,gesq_mwh,price,\n"
    b'U,6/25/2026 2:05:00 PM,1.25,,\nU,6/26/2026,-0.12345678949,"6500",\nV,6/26/2026 1:00:00 AM,1,0.5,\n',
    b"customer,region,interval_end,gesq_mwh\r\n"
    b"C,CLUZ,2026-06-25 14:05,999999999.9999999\r\nC,LUZON,2026-06-25 24:00,1\r\nEOF\r\n",
    b"unit|interval_end|il_mw|po_mw\nU|1/6/2026 14:05|1.234|\nU|13/6/2026 14:05|7|0.25\nEOF|||\n",
]


def read_both_ways(checker, content):
    """The rows as DuckDB reads them and as the row reader does, or nothing if DuckDB declines."""
    found, (source,) = [], sources(checker, content)
    for is_duckdb in (True, False):
        (pending,) = checker._recognise(source, knows_units=False)
        segment, plan = checker._segment([pending]), read_with_duckdb.plan_for(pending)
        if not is_duckdb:
            read_rows(segment, Codes())
        elif not (plan and read_with_duckdb.read_with_duckdb(segment, plan, Codes())):
            return []
        said = " ".join(pending.notes.sentences())
        stored = segment.sql(f"SELECT * EXCLUDE (rounded) FROM {segment.scan()} ORDER BY ALL")
        found.append((stored, "rounded" in said, "day first" in said))
    return found


@pytest.mark.django_db
@pytest.mark.parametrize("content", CLEAN)
def test_duckdb_takes_a_clean_file(checker, content):
    by_duckdb, by_rows = read_both_ways(checker, content)
    assert by_duckdb == by_rows


@pytest.mark.django_db
@pytest.mark.thorough
@settings(max_examples=120)
@given(st.sampled_from(CLEAN), edits)
@example(b"unit,interval_end,price\nU,2026-06-25 14:05,-1.25e-9\n", [])
@example(b"unit,interval_end,price,gesq_mwh\nU,2026-06-25 14:05,0.12345678949,1_0\n", [])
@example(b"unit,interval_end,price,gesq_mwh\nU,2026-06-25 14:05,1,234.5,\nU,2026-06-25 14:10,1,1\n", [])
def test_whatever_duckdb_takes_the_row_reader_reads_alike(checker, content, changes):
    damaged = edited(content, changes, keep=content.index(b"\n") + 1)
    with suppress(Fault):
        checker._recognise(next(sources(checker, damaged)), knows_units=False)
        content = damaged
    found = read_both_ways(checker, content)
    assert found[:1] == found[1:]


@given(st.decimals(-(10**8), 10**8, places=4))
def test_a_number_comes_back_under_its_own_decimal_mark(value):
    assert numbers.readings(f"{value:,}") == {".": value}
    assert numbers.readings(continental(value)) == {",": value}


@given(st.text("0123456789.,-+eE ()'", max_size=12))
def test_any_number_that_is_read_can_be_stored(written):
    for value in numbers.readings(written).values():
        with suppress(Fault):
            assert abs(numbers.kept(value, written, 10**9) - value) <= Decimal("5e-10")


@given(st.datetimes(datetime(2000, 1, 1), datetime(2099, 12, 31)).map(lambda t: t.replace(microsecond=0)))
def test_a_time_comes_back_in_the_operators_spelling(moment):
    expected = moment if moment.hour else moment.replace(minute=0, second=0)
    assert times.readings(operator(moment))[times.MONTH_FIRST] == expected
