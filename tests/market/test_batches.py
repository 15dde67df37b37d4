"""Batches of small files are read side by side. The result is that of loading the files one by one."""

import pytest

from addcom.core import files
from addcom.market.ingest import checking, load_paths, originals
from addcom.market.models import Import
from tests.market.stored import rows

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture(autouse=True, params=[1, 2, 3])
def small_batches(request, monkeypatch):
    monkeypatch.setattr(checking, "BATCH_FILES", request.param)
    monkeypatch.setattr(originals, "AHEAD_FROM_MB", 0)


def metering(value, time="2026-06-25 14:05"):
    return f"unit,interval_end,gesq_mwh\nU,{time},{value}\n"


def load_in_order(folder, texts):
    for number, text in enumerate(texts):
        (folder / f"{number:02}.csv").write_text(text)
    return {outcome.name: outcome.status for outcome in load_paths([folder])}


@pytest.mark.parametrize(
    "last",
    [metering(9), metering('"9.0 "'), metering(9, "6/25/2026 14:05"), metering(9, "25 June 2026 2:05 pm")],
)
def test_the_last_file_wins_whichever_reader_takes_it(tmp_path, last):
    load_in_order(tmp_path, [*map(metering, range(1, 7)), last])
    assert rows("generation", "gesq_mwh") == [(9,)]
    loaded = Import.objects.order_by("pk")
    assert [record.name for record in loaded] == [f"{number:02}.csv" for number in range(7)]
    assert [files.read(record.original) for record in loaded] == [
        path.read_bytes() for path in sorted(tmp_path.glob("*.csv"))
    ]


def test_a_bad_file_and_a_repeat_stop_no_other(tmp_path):
    values = [1, "much", 3, 4, 5, 6, 5, 8]
    statuses = load_in_order(tmp_path, map(metering, values))
    assert {name: status for name, status in statuses.items() if status != "loaded"} == {
        "01.csv": "refused",
        "06.csv": "repeated",
    }
    assert Import.objects.count() == 6
    assert rows("generation", "gesq_mwh") == [(8,)]
