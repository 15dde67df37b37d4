"""Finding the files to read in folders, zips and gzip files, within the limits."""

import gzip
import hashlib
import json
import lzma
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path, PurePosixPath
from typing import IO

from addcom.core.uploads import OLE_SIGNATURE
from addcom.market.ingest import limits
from addcom.market.ingest.notes import Fault, NoTable

TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".zip", ".gz"}
WORKBOOK_SECONDS = 300
DAMAGE = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    ValueError,
)


@dataclass
class Source:
    """One file. If it cannot be read it has a `fault`, and no sheets."""

    name: str
    named: bool  # The user asked for this very file, so it is never passed over.
    sha256: str = ""
    sheets: dict[str, Path] = field(default_factory=dict)  # A text file has one, with no name.
    fault: Fault | None = None

    @property
    def should_be_table(self) -> bool:
        return self.named or PurePosixPath(self.name).suffix.lower() in TABLE_SUFFIXES


@dataclass
class Allowance:
    """What an archive, with those inside it, may still unpack to."""

    size: int
    cause: str
    files: int = limits.ZIP_FILES

    @classmethod
    def of(cls, path: Path) -> "Allowance":
        by_ratio = max(path.stat().st_size * limits.PACKING_RATIO, limits.RATIO_FROM_MB * limits.MB)
        if by_ratio < limits.UNPACKED_MB * limits.MB:
            return cls(
                by_ratio, f"It unpacks to more than the limit of {limits.PACKING_RATIO} times its size."
            )
        return cls(
            limits.UNPACKED_MB * limits.MB, f"It unpacks to more than the limit of {limits.UNPACKED_MB:,} MB."
        )

    def spend(self, size: int, files: int = 0) -> None:
        self.size -= size
        self.files -= files
        if self.size < 0:
            raise Fault(self.cause)
        if self.files < 0:
            raise Fault(f"It holds more than the limit of {limits.ZIP_FILES:,} files.")


def printable(name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in name)[-200:]


def _is_clutter(path: PurePosixPath) -> bool:
    """What operating systems and Excel leave beside people's files."""
    return any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)


def _clutter(name: str) -> Source:
    return Source(name, False, fault=NoTable("It is a hidden or temporary file."))


class Finder:
    """Yields files one at a time, unpacking into `folder`. The caller deletes what it has read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._numbers = count()

    def fresh(self) -> Path:
        return self.folder / f"file-{next(self._numbers)}"

    def given(self, path: Path, name: str = "") -> Iterator[Source]:
        if not path.is_dir():
            yield from self._file(path.resolve(), printable(name or path.name), named=True)
            return
        found = sorted(inner for inner in path.rglob("*") if not inner.is_dir())
        for inner in found:
            relative = PurePosixPath(inner.relative_to(path))
            if _is_clutter(relative):
                yield _clutter(printable(str(relative)))
            else:
                yield from self._file(inner.resolve(), printable(inner.name), named=False)
        if not found:
            yield Source(printable(str(path)), True, fault=Fault("The folder is empty."))

    def _file(
        self,
        path: Path,
        name: str,
        named: bool,
        sha256: str = "",
        depth: int = 0,
        left: Allowance | None = None,
    ) -> Iterator[Source]:
        try:
            if not path.is_file():
                raise (
                    NoTable("It is not an ordinary file.")
                    if path.exists()
                    else Fault("There is no such file.")
                )
            if path.stat().st_size > limits.FILE_MB * limits.MB:
                raise Fault(f"It is larger than the limit of {limits.FILE_MB:,} MB. Split it.")
            with path.open("rb") as stream:
                head = stream.read(8)
            if head.startswith(b"\x1f\x8b"):
                left = self._deeper(path, depth, left)
                with gzip.open(path) as packed:
                    inner, digest = self._unpack(packed, left)
                yield from self._file(inner, name, named, digest, depth + 1, left)
                return
            if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                with zipfile.ZipFile(path) as archive:
                    left = left or Allowance.of(path)
                    members = [member for member in archive.infolist() if not member.is_dir()]
                    left.spend(sum(member.file_size for member in members), len(members))
                    names = {member.filename for member in members}
                    if not names & {"[Content_Types].xml", "xl/workbook.xml", "META-INF/manifest.xml"}:
                        yield from self._members(
                            archive, members, name, depth, self._deeper(path, depth, left)
                        )
                        return
                head = OLE_SIGNATURE
            sheets = self._sheets(path) if head == OLE_SIGNATURE else {"": path}
            if not sha256:
                with path.open("rb") as stream:
                    sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
            yield Source(name, named, sha256, sheets)
        except Fault as fault:
            yield Source(name, named, fault=fault)
        except DAMAGE as error:
            yield Source(name, named, fault=Fault(f"The archive is damaged or cut short ({error})."))
        except OSError as error:
            yield Source(name, named, fault=Fault(f"It cannot be read: {error.strerror or error}."))

    def _deeper(self, path: Path, depth: int, left: Allowance | None) -> Allowance:
        if depth >= limits.ZIP_DEPTH:
            raise Fault(f"Zips are nested deeper than the limit of {limits.ZIP_DEPTH}.")
        return left or Allowance.of(path)

    def _members(
        self, archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], name: str, depth: int, left: Allowance
    ) -> Iterator[Source]:
        if not members:
            raise Fault("The zip is empty.")
        if any(member.flag_bits & 1 for member in members):
            raise Fault("The zip is protected by a password.")
        for member in sorted(members, key=lambda member: member.filename):
            path = PurePosixPath(member.filename)
            alone = len(members) == 1 and path.stem == PurePosixPath(name).stem
            inner_name = name if alone else printable(f"{name}/{path}")
            if _is_clutter(path):
                yield _clutter(inner_name)
                continue
            with archive.open(member) as packed:  # Gives no more than the size that was declared.
                inner, digest = self._unpack(packed)
            yield from self._file(inner, inner_name, False, digest, depth + 1, left)

    def _unpack(self, packed: IO[bytes] | gzip.GzipFile, left: Allowance | None = None) -> tuple[Path, str]:
        target, digest = self.fresh(), hashlib.sha256()
        with target.open("wb") as copy:
            while block := packed.read(2 * limits.MB):
                if left:
                    left.spend(len(block))
                digest.update(block)
                copy.write(block)
        return target, digest.hexdigest()

    def _sheets(self, path: Path) -> dict[str, Path]:
        advice = "Save the table as CSV."
        if path.stat().st_size > limits.WORKBOOK_MB * limits.MB:
            raise Fault(f"The workbook is larger than the limit of {limits.WORKBOOK_MB} MB. {advice}")
        (folder := self.fresh()).mkdir()
        command = [sys.executable, "-P", str(Path(__file__).with_name("workbook.py")), str(path), str(folder)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=WORKBOOK_SECONDS, check=True)
        except subprocess.SubprocessError as error:
            said = getattr(error, "stderr", None) or b""
            if b"memory" in said.lower() or isinstance(error, subprocess.TimeoutExpired):
                raise Fault(f"The workbook has more cells than the memory limit allows. {advice}") from None
            raise NoTable(
                f"It is not a workbook, or is damaged or protected by a password. {advice}"
            ) from None
        return {printable(name): folder / f"{n}.csv" for n, name in enumerate(json.loads(done.stdout))}
