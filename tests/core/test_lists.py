"""The list page, through the list of claims."""

import csv
import io

import pytest
from python_calamine import CalamineWorkbook

from addcom.core import lists
from tests.support.claims import CASES, TWO_UNITS_RAISED, complete, file_case, load_market
from tests.support.people import web


@pytest.fixture
def client(db, travel, staff):
    travel("2026-06-01 09:00")
    load_market("consumption")
    complete(file_case(TWO_UNITS_RAISED))
    for case in CASES[1:]:
        file_case(case)
    return web(staff)


def test_search_filters_sorting_and_paging_work_together(client, monkeypatch):
    monkeypatch.setattr(lists, "PAGE_SIZE", 1)
    page = client.get("/claims/", {"q": "alpha oil_1", "condition": "MOT", "sort": "intervals", "page": "2"})
    table = page.context["table"]
    assert (table.paginator.count, [row.record.intervals for row in table.page]) == (2, [15])
    assert b"?q=alpha+oil_1&amp;condition=MOT&amp;sort=intervals&amp;page=1" in page.content
    assert client.get("/claims/", {"page": "x", "sort": "nothing", "q": "\0"}).status_code == 200


def test_an_export_holds_plain_values_of_the_filtered_rows(client):
    query = {"condition": "MOT", "q": "BIG_1"}
    text = client.get("/claims/", {**query, "export": "csv"}).getvalue().decode("utf-8-sig")
    [row] = csv.DictReader(text.splitlines())
    assert (row["Condition"], row["Next deadline"], row["Amount"]) == ("MOT", "2026-08-26", "6383848.93")
    book = CalamineWorkbook.from_filelike(
        io.BytesIO(client.get("/claims/", {**query, "export": "xlsx"}).getvalue())
    )
    cells = dict(zip(*book.get_sheet_by_index(0).to_python(), strict=True))
    assert (cells["Condition"], str(cells["Next deadline"]), cells["Amount"]) == (
        "MOT",
        "2026-08-26",
        6383848.93,
    )
