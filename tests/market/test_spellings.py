"""Every layout, in every spelling, gives the rows of the clean file."""

import pytest

from addcom.market import store
from addcom.market.ingest.layouts import LAYOUTS
from tests.market.samples import SAMPLES
from tests.market.spellings import SPELLINGS
from tests.support.data import load

pytestmark = pytest.mark.django_db


def test_every_layout_has_a_sample():
    assert set(SAMPLES) == set(LAYOUTS) - {"advisories"}  # Those are free text, and have tests of their own.


@pytest.mark.slow
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_spelling_gives_the_rows_of_the_clean_file(spelling, tmp_path):
    for kind in SAMPLES:
        header, given, _ = SAMPLES[kind]
        (tmp_path / f"{kind}.csv").write_bytes(SPELLINGS[spelling](header.split(), given))
    records = load(tmp_path)
    assert [record.kind for record in records] == sorted(SAMPLES)
    with store.reading() as reader:
        for record in records:
            expected = SAMPLES[record.kind][2]
            reader.view(record.table, keys=[expected[0][0]])
            assert reader.sql(f"FROM {record.table} ORDER BY ALL").fetchall() == expected, record.kind
