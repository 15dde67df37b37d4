from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest
from django.core.files.storage import default_storage
from hypothesis import given, settings
from hypothesis import strategies as st

from addcom.core.errors import Unavailable
from addcom.market import store
from addcom.market.ingest import load_rows, withdraw
from addcom.market.models import Import, UnitVersion
from addcom.market.rules.intervals import end_time, parse_slot
from addcom.market.store import engine
from addcom.market.store.tables import TABLES
from tests.market.stored import rows
from tests.support.data import load, load_csv

pytestmark = pytest.mark.django_db
HEADER = "unit,interval_end,gesq_mwh,il_mw\n"
AT = "2026-06-25 14:05"


@pytest.mark.parametrize("table", TABLES)
def test_an_empty_table_has_its_columns_and_types(table):
    with store.reading() as reader:
        reader.view(table, 1, 2, ["U"])
        assert dict(row[:2] for row in reader.sql(f"DESCRIBE {table}").fetchall()) == TABLES[table].columns
        assert reader.sql(f"FROM {table}").fetchall() == []


def test_a_later_file_wins_cell_by_cell_and_a_blank_replaces_nothing():
    one = load_csv(f"{HEADER}U,{AT},1,10\nV,{AT},3,\n").pk
    two = load_csv(f"{HEADER}U,{AT},2,\n").pk
    found = rows("generation", "unit, gesq_mwh, gesq_mwh_src, il_mw, il_mw_src", sources=True)
    assert found == [("U", 2, two, 10, one), ("V", 3, one, None, None)]


def test_a_view_reads_only_the_imports_that_can_matter():
    wanted = load_csv(f"{HEADER}U,{AT},1,\nU,2026-06-25 14:10,2,\n")
    for other in [f"{HEADER}U,2026-06-26 14:05,3,\n", f"{HEADER}V,{AT},4,\n"]:
        default_storage.delete(load_csv(other).segment.path)
    with store.reading() as reader:
        reader.view("generation", parse_slot(AT), parse_slot(AT), ["U", "it's"])
        assert reader.sql("SELECT gesq_mwh FROM generation").fetchall() == [(1,)]
        assert reader.imports == {wanted.pk}
    with pytest.raises(Unavailable, match="is missing"):
        rows("generation")


def test_a_reader_keeps_the_imports_that_it_began_with(staff):
    first = load_csv(f"{HEADER}U,{AT},1,\n")
    with store.reading() as reader:
        load_csv(f"{HEADER}U,{AT},2,\n")
        withdraw(first, staff, "Wrong meter")
        reader.view("generation")
        assert reader.sql("SELECT gesq_mwh FROM generation").fetchall() == [(1,)]
    assert rows("generation", "gesq_mwh") == [(2,)]
    assert rows("generation", "gesq_mwh", imports=[first.pk]) == [(1,)]
    assert rows("generation", imports=[]) == []


def test_files_that_share_a_segment_are_still_separate_imports(tmp_path, staff):
    header = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW"
    header += ",LMP_SMP,LMP_LOSS,LMP_CONGESTION,"
    for name, cells in [("a", "U,OK,1,7"), ("b", "U,OK,2,"), ("c", "V,OK,3,")]:
        (tmp_path / f"{name}.csv").write_text(f"{header}\n{AT},LUZON,{cells},0,0,0,\nEOF\n")
    a, b, c = load(tmp_path)
    assert a.segment == b.segment == c.segment
    assert rows("prices", "unit, price, sched_mw") == [("U", 2, 7), ("V", 3, None)]
    withdraw(b, staff, "Wrong hour")
    assert rows("prices", "unit, price") == [("U", 1), ("V", 3)]


def test_a_reader_reaches_no_other_file(tmp_path):
    (tmp_path / "other.csv").write_text("a\n1\n")
    with store.reading() as reader:
        with pytest.raises(duckdb.PermissionException):
            reader.sql("FROM read_csv(?)", [str(tmp_path / "other.csv")])
        with pytest.raises(duckdb.InvalidInputException):
            reader.sql("SET memory_limit = '9GB'")


def test_a_reader_sees_nothing_of_the_one_before_or_of_one_beside_it():
    def left_behind(reader):
        tables = reader.sql("SHOW TABLES").fetchall()
        return tables + reader.sql("SELECT name FROM duckdb_variables()").fetchall()

    load_csv(f"{HEADER}U,{AT},1,\n")
    with store.reading() as first:
        first.view("generation", keys=["U"])
        assert ("generation",) in left_behind(first)
        with store.reading() as beside:
            assert left_behind(beside) == []
    with store.reading() as second, store.reading() as third:
        assert left_behind(second) == left_behind(third) == []


@pytest.mark.slow
def test_a_database_that_serves_again_can_spill_again_and_leaves_nothing(settings, tmp_path, monkeypatch):
    settings.SCRATCH = tmp_path
    monkeypatch.setattr(engine, "MEMORY_LIMIT", "60MB")
    monkeypatch.setattr(engine, "BRIEF_SECONDS", 600)
    spill_folders = set()
    for _ in range(2):
        with engine.connect([]) as connection:
            connection.execute("CREATE TEMP TABLE many AS SELECT md5(n::TEXT) FROM range(2000000) AS r(n)")
            spilled = connection.execute("SELECT path FROM duckdb_temporary_files()").fetchall()
            spill_folders |= {Path(path).parent for (path,) in spilled}
            assert spilled
            assert connection.execute("SELECT count(*) FROM many").fetchall() == [(2_000_000,)]
    assert len(spill_folders) == 1
    assert list(tmp_path.iterdir()) == []


def test_days_come_from_the_catalogue_and_midnight_is_the_day_before():
    load_csv(f"{HEADER}U,2026-06-25 00:00,1,\nU,2026-06-27 00:05,1,\n")
    expected = [date(2026, 6, 24), date(2026, 6, 27)]
    assert store.days("generation", UnitVersion.EVER, UnitVersion.FOREVER) == expected
    assert store.days("generation", date(2026, 6, 25), date(2026, 6, 27)) == expected[1:]
    assert store.days("prices", UnitVersion.EVER, UnitVersion.FOREVER) == []


def test_repeated_instructions_collapse_and_different_ones_at_one_time_are_kept():
    header = "UNIT,INSTRUCTION,INSTRUCTION_TIME,MW_FROM,MW_TO,CATEGORY,REMARKS\n"
    raised = 'U,"UTILIZED AS "CR"",06/25/2026 2:02:00 PM,6,36,RTD,"Two\nlines"\n'
    load_csv(header + raised + raised)
    load_csv(header + raised + 'U,"LOWER",06/25/2026 2:02:00 PM,36,,RTD,""\n')
    when = (parse_slot(AT), datetime(2026, 6, 25, 14, 2))
    assert rows("instructions", "slot, issued_at, instruction, mw_to, remarks") == [
        (*when, "LOWER", None, None),
        (*when, 'UTILIZED AS "CR"', 36, "Two lines"),
    ]


def test_storage_that_is_not_a_folder_is_read_through_a_cache(settings):
    backend = "tests.market.stored.RemoteStorage"
    settings.STORAGES = {**settings.STORAGES, "default": {"BACKEND": backend}}
    record = load_csv(f"{HEADER}REMOTE,{AT},1.5,\n")
    assert rows("generation", "gesq_mwh") == [(Decimal("1.5"),)]
    default_storage.delete(record.segment.path)
    assert rows("generation", "gesq_mwh") == [(Decimal("1.5"),)]


cell = st.none() | st.integers(0, 9)
file = st.dictionaries(
    st.tuples(st.sampled_from("ABC"), st.integers(0, 5)), st.tuples(cell, cell), max_size=4
)


@pytest.mark.thorough
@settings(max_examples=12)
@given(st.lists(file, max_size=4))
def test_the_merge_agrees_with_applying_the_files_in_turn(files):
    start, expected, imports = parse_slot(AT), {}, []
    for given_rows in files:
        table = [(unit, end_time(start + n), *values) for (unit, n), values in given_rows.items()]
        imports.append(load_rows("made-up", HEADER.strip().split(","), table).pk)
        for key, values in given_rows.items():
            before = expected.get(key, (None, None))
            expected[key] = tuple(
                old if new is None else new for old, new in zip(before, values, strict=True)
            )
    found = rows("generation", f"unit, slot - {start}, gesq_mwh, il_mw", imports=imports)
    assert found == sorted((*key, *values) for key, values in expected.items())
    assert Import.objects.filter(pk__in=imports).count() == len(files)
