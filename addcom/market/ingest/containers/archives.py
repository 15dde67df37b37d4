"""Unpacking zips, gzip files and workbooks, within the limits."""

import gzip
import hashlib
import io
import json
import re
import struct
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, NamedTuple, cast

from isal import isal_zlib

from addcom.market.ingest import limits
from addcom.market.ingest.notes import Fault

GZIP, ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "META-INF/manifest.xml"}
DAMAGE = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    cast(type[Exception], isal_zlib.error),
    struct.error,
    EOFError,
    NotImplementedError,
    ValueError,
)
EXHAUSTED = re.compile(rb"(?i)memory|limit exceeded")
NAME_LENGTH_AT = 26  # In the header before a member's data.
BLOCK_BYTES = 256 << 10  # Each larger one would be new memory, which costs nearly as much as inflating it.
INDEX_MB = 8  # Room for the names of as many files as a zip may hold.
TOO_MANY = f"It holds more than the limit of {limits.ZIP_FILES:,} files."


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


class _Sparing(io.FileIO):
    """`zipfile` reads a zip's whole index at once, however large the zip says that it is."""

    def read(self, size: int | None = -1) -> bytes:
        if (size or 0) > INDEX_MB * limits.MB:
            raise Fault(TOO_MANY)
        return super().read(size)


@contextmanager
def opened(path: Path, left: Allowance) -> Iterator[zipfile.ZipFile]:
    """The zip, once its declared sizes are within the allowance. No member gives more than it declares."""
    with _Sparing(str(path)) as stream, zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
        left.spend(sum(member.file_size for member in members), len(members))
        if any(member.flag_bits & 1 for member in members):
            raise Fault("The zip is protected by a password.")
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise Fault(
                "The zip uses an unusual compression. Zip the files again with the ordinary one, Deflate."
            )
        yield archive


class _Inflated(io.RawIOBase):
    """A member, inflated by ISA-L at twice zlib's speed. Its size and CRC must be as declared."""

    def __init__(self, stream: IO[bytes], info: zipfile.ZipInfo) -> None:
        self.stream, self.info = stream, info
        self.inflater = isal_zlib.decompressobj(-zlib.MAX_WBITS)
        self.unread, self.size, self.crc = info.compress_size, 0, 0
        stream.seek(info.header_offset + NAME_LENGTH_AT)
        stream.seek(
            sum(struct.unpack("<HH", stream.read(4))), io.SEEK_CUR
        )  # Past its name and its extra field.

    def read(self, size: int = -1) -> bytes:
        block = b""
        while not block and not self.inflater.eof:
            packed = self.inflater.unconsumed_tail
            if not packed:
                packed = self.stream.read(min(self.unread, limits.MB))
                self.unread -= len(packed)
            block = self.inflater.decompress(packed, size if size > 0 else self.info.file_size + 1)
            if not block and not packed and not self.inflater.eof:
                raise EOFError(f"{self.info.filename} ends early")
        self.size, self.crc = self.size + len(block), isal_zlib.crc32(block, self.crc)
        is_whole = (self.size, self.crc) == (self.info.file_size, self.info.CRC)
        if self.size > self.info.file_size or (self.inflater.eof and not block and not is_whole):
            raise zipfile.BadZipFile(f"{self.info.filename} is not what the index says")
        return block

    def close(self) -> None:
        self.stream.close()
        super().close()


def member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    packed = archive.open(info)  # This checks the member's own header.
    if info.compress_type != zipfile.ZIP_DEFLATED or not archive.filename:
        return packed
    packed.close()
    return cast(IO[bytes], _Inflated(Path(archive.filename).open("rb"), info))


def unpack(packed: IO[bytes] | gzip.GzipFile, target: Path, left: Allowance | None = None) -> str:
    """Returns the content's SHA-256."""
    digest = hashlib.sha256()
    with target.open("wb") as copy:
        while block := packed.read(BLOCK_BYTES):
            if left:
                left.spend(len(block))
            digest.update(block)
            copy.write(block)
    return digest.hexdigest()


def sheets(path: Path, folder: Path) -> list[tuple[str, Path]]:
    """Each sheet's title, and the sheet as a CSV file in a new folder."""
    advice = "Save the table as CSV."
    if path.stat().st_size > limits.WORKBOOK_MB * limits.MB:
        raise Fault(f"The workbook is larger than the limit of {limits.WORKBOOK_MB} MB. {advice}")
    folder.mkdir()
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook.py")), str(path), str(folder)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=limits.WORKBOOK_SECONDS, check=True)
    except subprocess.SubprocessError as error:
        if isinstance(error, subprocess.CalledProcessError) and not EXHAUSTED.search(error.stderr):
            raise Fault(f"It is not a workbook, or is damaged or protected by a password. {advice}") from None
        raise Fault(
            f"The workbook has more cells than the limits of memory and time allow. {advice}"
        ) from None
    return [(title, folder / f"{number}.csv") for number, title in enumerate(json.loads(done.stdout))]


class SheetMarks(NamedTuple):
    hidden: list[int]  # The numbers of its hidden rows.
    merged: bool
    known: bool  # False if errors, hidden rows and number formats could not be read.


def marks(folder: Path) -> list[SheetMarks]:
    """What `sheets` found of each sheet in this folder, besides its cells."""
    return [SheetMarks(**told) for told in json.loads((folder / "marks.json").read_text())]
