"""Finds the sheets in files, folders, zips and workbooks, within the limits."""

import gzip
import hashlib
import io
import json
import struct
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import count
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

from addcom.core.manila import MANILA
from addcom.market.sheets import limits
from addcom.market.sheets.faults import Fault, NoTable
from addcom.market.sheets.text import Sheet

TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip", ".gz"}
MAYBE_SUFFIXES = {".txt", ".tab", ".dat", ""}
GZIP, ZIP, XLS = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06"), bytes.fromhex("d0cf11e0a1b11ae1")
WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "META-INF/manifest.xml"}
DAMAGE = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    struct.error,
    EOFError,
    NotImplementedError,
    ValueError,
)
INDEX_MB = 8  # Room for the names of as many files as a zip may hold.
TOO_MANY = f"It holds more than the limit of {limits.ZIP_FILES:,} files."


@dataclass(frozen=True)
class Original:
    """A file as it was given or found: for a table in a zip, the zip."""

    name: str
    path: Path
    stamp: tuple[int, int]  # From before any of it was read.


def stamp_of(path: Path) -> tuple[int, int]:
    """Return a file's size and time, which show that it has changed."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class Source:
    """One file. If it cannot be read it has a `fault`, and no sheets."""

    name: str
    must_load: bool = True  # False for a file that was only found, and whose name promises no table.
    sha256: str = ""
    sheets: list[Sheet] = field(default_factory=list)
    fault: Fault | None = None
    original: Original | None = None
    written_at: datetime | None = None  # As a zip gives it.


@dataclass
class Allowance:
    """What an archive, with those inside it, may still unpack to."""

    size: int
    limit: str
    files: int = field(default_factory=lambda: limits.ZIP_FILES)

    @classmethod
    def of(cls, path: Path) -> "Allowance":
        by_ratio = max(path.stat().st_size * limits.PACKING_RATIO, limits.RATIO_FROM_MB * limits.MB)
        if by_ratio < limits.UNPACKED_MB * limits.MB:
            return cls(by_ratio, f"{limits.PACKING_RATIO} times its size")
        return cls(limits.UNPACKED_MB * limits.MB, f"{limits.UNPACKED_MB:,} MB")

    def spend(self, size: int, files: int = 0) -> None:
        self.size -= size
        self.files -= files
        if self.size < 0:
            raise Fault(f"It unpacks to more than the limit of {self.limit}.")
        if self.files < 0:
            raise Fault(TOO_MANY)


class _BoundedFile(io.FileIO):
    """`zipfile` reads a zip's whole index at once, however large the zip says that it is."""

    def read(self, size: int | None = -1) -> bytes:
        if (size or 0) > INDEX_MB * limits.MB:
            raise Fault(TOO_MANY)
        return super().read(size)


def printable(name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in name)[-200:]


def _is_hidden(path: PurePath) -> bool:
    """Tell what operating systems and Excel leave beside people's files."""
    return any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)


def _found(name: str, path: PurePath) -> Source:
    """Judge a file in a folder or zip by its name. With a fault, it is not even opened."""
    suffix = path.suffix.lower()
    if _is_hidden(path) or suffix not in TABLE_SUFFIXES | MAYBE_SUFFIXES:
        return Source(printable(name), False, fault=NoTable("Its name is not that of a table."))
    return Source(printable(name), suffix in TABLE_SUFFIXES)


def _guarded(source: Source, found: Iterable[Source]) -> Iterator[Source]:
    """Blame `source` for whatever goes wrong in finding these, so that it stops nothing else."""
    try:
        yield from [source] if source.fault else found
    except Fault as fault:
        yield replace(source, fault=fault)
    except DAMAGE as error:
        yield replace(source, fault=Fault(f"The archive is damaged or cut short ({printable(str(error))})."))
    except OSError as error:
        yield replace(source, fault=Fault(f"It cannot be read: {error.strerror or error}."))


def _check_members(members: list[zipfile.ZipInfo], left: Allowance) -> None:
    """Hold a zip's declared sizes to the allowance. No member gives more than it declares."""
    left.spend(sum(member.file_size for member in members), len(members))
    if any(member.flag_bits & 1 for member in members):
        raise Fault("The zip is protected by a password.")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise Fault(
            "The zip uses an unusual compression. Zip the files again with the ordinary one, Deflate."
        )


class Finder:
    """Yields files one at a time, unpacking into `folder`. The caller deletes what it has read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._numbers = count()

    def fresh(self) -> Path:
        return self.folder / f"file-{next(self._numbers)}"

    def given(self, path: Path, name: str = "") -> Iterator[Source]:
        source = Source(printable(name or path.name or str(path)))
        return _guarded(source, self._entry(source, path, path, ()))

    def _entry(self, source: Source, path: Path, root: Path, above: tuple[Path, ...]) -> Iterator[Source]:
        path.stat()  # Raises if there is no such file, or links go in a circle.
        if path.is_file():
            original = Original(source.name, path.resolve(), stamp_of(path))
            yield from self._file(replace(source, original=original), original.path, 0, Allowance.of(path))
        elif not path.is_dir() or path.resolve() in above:
            raise NoTable("It is not an ordinary file.")
        elif not (entries := sorted(path.iterdir())) and path == root:
            raise Fault("The folder is empty.")
        else:
            for inner in entries:
                relative = inner.relative_to(root)
                found = _found(str(relative), relative)
                if inner.is_dir() and not _is_hidden(relative):
                    found = Source(found.name, False)
                yield from _guarded(found, self._entry(found, inner, root, (*above, path.resolve())))

    def _file(self, source: Source, path: Path, depth: int, left: Allowance) -> Iterator[Source]:
        if path.stat().st_size > limits.FILE_MB * limits.MB:
            raise Fault(f"It is larger than the limit of {limits.FILE_MB:,} MB. Split it.")
        if depth > limits.ZIP_DEPTH:
            raise Fault(f"Zips are nested deeper than the limit of {limits.ZIP_DEPTH}.")
        with path.open("rb") as stream:
            head = stream.read(len(XLS))
        if head.startswith(GZIP):
            with gzip.open(path) as packed:
                inner = self._unpack(packed, left)
            yield from self._file(source, inner, depth + 1, left)
            return
        if head.startswith(ZIP):
            with _BoundedFile(str(path)) as zipped, zipfile.ZipFile(zipped) as archive:
                _check_members(archive.infolist(), left)
                if "xl/workbook.bin" in archive.namelist():
                    raise Fault(
                        "Addcom cannot tell an XLSB workbook's hidden rows and errors. Save it as XLSX."
                    )
                if WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                    yield from self._members(source, archive, depth + 1, left)
                    return
        sheets = self._sheets(path) if head.startswith((XLS, *ZIP)) else [Sheet(path)]
        with path.open("rb") as stream:
            sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
        yield replace(source, sheets=sheets, sha256=sha256)

    def _unpack(self, packed: IO[bytes] | gzip.GzipFile, left: Allowance | None = None) -> Path:
        target = self.fresh()
        with target.open("wb") as copy:
            while block := packed.read(limits.MB // 4):
                if left:
                    left.spend(len(block))
                copy.write(block)
        return target

    def _members(
        self, outer: Source, archive: zipfile.ZipFile, depth: int, left: Allowance
    ) -> Iterator[Source]:
        def unpacked(source: Source, member: zipfile.ZipInfo) -> Iterator[Source]:
            with archive.open(member) as packed:
                inner = self._unpack(packed)
            with suppress(ValueError):
                source = replace(source, written_at=datetime(*member.date_time, tzinfo=MANILA))
            yield from self._file(source, inner, depth, left)

        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        if not members:
            raise Fault("The zip is empty.")
        for member in sorted(members, key=lambda member: member.filename):
            path = PurePosixPath(member.filename)
            alone = len(members) == 1 and path.stem == PurePosixPath(outer.name).stem
            found = _found(outer.name if alone else f"{outer.name}/{path}", path)
            source = replace(found, original=outer.original)
            yield from _guarded(source, unpacked(source, member))

    def _sheets(self, path: Path) -> list[Sheet]:
        """Have another process write each sheet of a workbook as CSV."""
        advice = "Save the table as CSV."
        if path.stat().st_size > limits.WORKBOOK_MB * limits.MB:
            raise Fault(f"The workbook is larger than the limit of {limits.WORKBOOK_MB} MB. {advice}")
        (folder := self.fresh()).mkdir()
        command = [sys.executable, "-P", str(Path(__file__).with_name("workbook.py")), str(path), str(folder)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=limits.WORKBOOK_SECONDS, check=True)
        except subprocess.SubprocessError as error:
            if isinstance(error, subprocess.CalledProcessError) and b"MemoryError" not in error.stderr:
                raise Fault(
                    f"It is not a workbook, or is damaged or protected by a password. {advice}"
                ) from None
            raise Fault(
                f"The workbook has more cells than the limits of memory and time allow. {advice}"
            ) from None
        return [
            Sheet(folder / f"{number}.csv", printable(marks.pop("title")), is_in_workbook=True, **marks)
            for number, marks in enumerate(json.loads(done.stdout))
        ]
