"""The command, archives, limits, and what a failure leaves behind."""

import gzip
import io
import os
import subprocess
import sys
import zipfile

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command

from addcom.core.errors import Forbidden, Invalid, Unavailable
from addcom.core.models import StoredFile
from addcom.market.ingest import load_paths, loading
from addcom.market.models import Import, RegionDay, UnitVersion
from addcom.market.sheets import limits
from addcom.market.signals import data_changed
from tests.market.spellings import zipped
from tests.market.stored import rows
from tests.support.data import load, load_csv
from tests.support.paths import SHARED, needs_shared
from tests.support.people import clerk_of

pytestmark = pytest.mark.django_db


def metering(value, unit="U"):
    return f"unit,interval_end,gesq_mwh\n{unit},2026-06-25 14:05,{value}\n"


def segments(settings):
    return set((settings.HOME / "files").rglob("*.parquet"))


def test_one_bad_file_stops_no_other_and_the_command_fails(tmp_path):
    for n, value in enumerate([1, 2, "x", 4, '"4,5"']):
        (tmp_path / f"{n}.csv").write_text(metering(value, f"U{n}"))
    (tmp_path / "README.md").write_text("unit,region\nU,LUZON\n")
    (tmp_path / "notes.txt").write_text("Ask about unit 3.")
    said = io.StringIO()
    with pytest.raises(CommandError, match="4 files loaded, 2 files passed over, 2 files refused"):
        call_command("ingest", tmp_path, tmp_path / "absent.csv", stderr=said)
    assert rows("generation", "gesq_mwh") == [(1,), (2,), (4,), (4.5,)]
    for words in [
        "Loaded 0.csv: Generation, 1 row, 25 Jun 2026.",
        "Refused 2.csv, line 2, column gesq_mwh: “x” is not a number",
        "README.md: It is not a table, and was passed over.",
        "Refused absent.csv: It cannot be read: No such file",
    ]:
        assert words in said.getvalue()


def test_a_file_loaded_again_changes_nothing_even_after_it_was_replaced(tmp_path):
    first = load_csv(metering(1))
    load_csv(metering(2))
    (tmp_path / "again.zip").write_bytes(zipped(copy_csv=metering(1)))
    (outcome,) = load_paths([tmp_path])
    assert (outcome.status, outcome.record) == ("repeated", first)
    assert "Nothing changed" in outcome.message
    assert rows("generation", "gesq_mwh") == [(2,)]


def test_files_in_one_call_count_in_the_order_given_and_a_twin_only_once(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "COMMIT_FILES", 1)
    paths = [tmp_path / name for name in ("z[1].csv", "a*.csv", "it's.csv", "twin.csv")]
    for path, value in zip(paths, [1, '"2,0"', 3, 1], strict=True):
        path.write_text(metering(value) + "EOF\n")
    statuses = {outcome.name: outcome.status for outcome in load_paths(paths)}
    assert statuses == {**{path.name: "loaded" for path in paths}, "twin.csv": "repeated"}
    assert rows("generation", "gesq_mwh") == [(3,)]
    assert paths[0].read_text().endswith("EOF\n")


def test_a_participant_cannot_load():
    with pytest.raises(Forbidden):
        load_paths([], clerk_of("A"))


def nested(depth):
    return zipped(inner_zip=nested(depth - 1)) if depth > 1 else zipped(table_csv=metering(1))


def test_a_zip_may_nest_to_the_limit_and_its_names_lead_nowhere(tmp_path):
    assert load_csv(nested(limits.ZIP_DEPTH), "deep.zip").rows == 1
    with zipfile.ZipFile(tmp_path / "odd.zip", "w") as archive:
        archive.writestr(f"{tmp_path}/outside.csv", metering(2))
    assert load(tmp_path / "odd.zip")[0].rows == 1
    assert not (tmp_path / "outside.csv").exists()


@pytest.mark.parametrize(
    ("make", "changed", "words"),
    [
        (lambda: nested(4), {}, "nested deeper than the limit of 3"),
        (lambda: zipped(a_csv=b"0" * (2 << 20)), {"RATIO_FROM_MB": 1}, "limit of 200 times its size"),
        (lambda: gzip.compress(b"0" * (2 << 20)), {"RATIO_FROM_MB": 1}, "limit of 200 times its size"),
        (
            lambda: zipped(a_csv=b"0" * (2 << 20)),
            {"UNPACKED_MB": 1},
            "unpacks to more than the limit of 1 MB",
        ),
        (lambda: zipped(a_csv="", b_csv=""), {"ZIP_FILES": 1}, "holds more than the limit"),
        (lambda: metering(1), {"FILE_MB": 0}, "larger than the limit of 0 MB"),
        (lambda: metering("1" * 70_000), {}, "line 2: The line is longer than the limit of 65,536"),
        (
            lambda: metering(1) + "V,2026-06-25 14:05," + " " * 70_000 + "1\n",
            {},
            "line 3: The line is longer",
        ),
        (lambda: "unit\nA\nB\n", {"SMALL_TABLE_ROWS": 1}, "limited to 1 rows"),
        (lambda: metering(1) + "V,2026-06-25 14:05,1\n", {"CODES": 1}, "limit of 1 different units"),
        (lambda: metering('"' + "\n" * 300), {}, "line 2: A quote opens here and is not closed"),
        (lambda: nested(1)[:-30], {}, "damaged or cut short"),
        (zipped, {}, "The zip is empty"),
    ],
)
def test_past_a_limit(make, changed, words, monkeypatch):
    for name, value in changed.items():
        monkeypatch.setattr(limits, name, value)
    with pytest.raises(Invalid, match=words):
        load_csv(make())


def test_failed_storage_leaves_nothing(tmp_path, monkeypatch, settings):
    (tmp_path / "a.csv").write_text(metering(1))
    (tmp_path / "b.csv").write_text("unit,participant\nU,A\n")
    before, save = segments(settings), default_storage.save

    disk = iter([save, lambda *_: os.write(-1, b"")])
    monkeypatch.setattr(default_storage, "save", lambda *arguments: next(disk)(*arguments))
    with pytest.raises(Unavailable, match="could not be stored"):
        load(tmp_path)
    assert not Import.objects.exists() and not StoredFile.objects.exists()
    assert segments(settings) == before and not list(settings.SCRATCH.glob("store-*"))


def test_a_failure_in_the_transaction_leaves_nothing(settings):
    def fail(**_):
        raise ZeroDivisionError

    before = segments(settings)
    data_changed.connect(fail)
    with pytest.raises(ZeroDivisionError):
        load_csv("unit,participant\nU,A\n")
    data_changed.disconnect(fail)
    assert not Import.objects.exists() and not UnitVersion.objects.exists()
    assert segments(settings) == before


KILLED_AT_THE_LAST_MOMENT = """
import os
from addcom.market.signals import data_changed
data_changed.connect(lambda **_: os.kill(os.getpid(), 9), weak=False)
"""


@pytest.mark.slow
def test_a_killed_load_stores_nothing_and_the_next_one_clears_up(tmp_path):
    (tmp_path / "a.csv").write_text(metering(1))

    def ingest(first=""):
        program = f"{first}\nfrom addcom.config.cli import main; main()"
        environment = {**os.environ, "ADDCOM_HOME": str(tmp_path / "home [1]")}
        command = [sys.executable, "-c", program, "ingest", tmp_path / "a.csv"]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    scratch = tmp_path / "home [1]" / "scratch"
    assert ingest(KILLED_AT_THE_LAST_MOMENT).returncode == -9
    assert list(scratch.iterdir())
    assert "1 file loaded." in ingest().stderr
    assert not list(scratch.iterdir())


@pytest.mark.slow
@needs_shared
def test_the_operators_real_files():
    load(SHARED / "data" / "iemop")
    assert UnitVersion.objects.count() == 520
    assert UnitVersion.objects.values("participant").distinct().count() == 271
    assert rows("prices", "count(*), count(DISTINCT unit)") == [(25 * 12 * 1196, 1196)]
    marks = RegionDay.objects.get(region="VISAYAS", day="2026-06-25").marks
    assert marks == "-" * 225 + "A" * 5 + "-" * 58  # 18:50 to 19:10


def test_a_zip_with_damaged_content_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "unit,participant\n" + "".join(f"U{n},P\n" for n in range(500)))
    whole = path.read_bytes()
    for at in (35, 60, 400):
        path.write_bytes(whole[:at] + b"\xff" * 4 + whole[at + 4 :])
        (outcome,) = load_paths([path])
        assert outcome.refused and "damaged or cut short" in outcome.message


def test_a_total_row_among_units_is_passed_over():
    record = load_csv("unit,capacity_mw\nA,10\nB,20\nTotal,30\n")
    assert record.warnings == ["A row of totals was passed over (line 4)."]
    assert rows("units", "unit") == [("A",), ("B",)]
