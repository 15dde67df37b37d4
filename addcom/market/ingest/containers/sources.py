"""Finding the files to read, in folders and archives."""

import gzip
import hashlib
import zipfile
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import count, islice
from pathlib import Path, PurePath, PurePosixPath

from addcom.core.uploads import OLE_SIGNATURE
from addcom.market.ingest import limits
from addcom.market.ingest.containers import advisory_file, archives
from addcom.market.ingest.notes import Fault, NoTable

TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip", ".gz"}
MAYBE_SUFFIXES = {".txt", ".tab", ".dat", ""}
BLIND_TO_ERRORS = (
    "In this workbook a cell that shows an error such as #DIV/0! is read as blank, and hidden rows and number"
    " formats cannot be told. Save it as XLSX to have them checked"
)
BATCH_MB, BATCH_FILES = 96, 200  # How much is unpacked ahead, and read in one query.
STEPS = 8  # A batch is unpacked in so many, so that reading can begin early.
Stamp = tuple[int, int]


def stamp_of(path: Path) -> Stamp:
    return path.stat().st_size, path.stat().st_mtime_ns


@dataclass(frozen=True)
class Source:
    """One file. If it cannot be read it has a `fault`, and no sheets."""

    name: str
    must_load: bool = True  # False for a file that was only found, and whose name promises no table.
    sha256: str = ""
    sheets: dict[str, Path] = field(default_factory=dict)  # A text file has one, with no title.
    fault: Fault | None = None
    size: int = 0
    warning: str = ""
    hidden_rows: dict[str, frozenset[int]] = field(default_factory=dict)  # By sheet: their numbers.
    merged_sheets: frozenset[str] = frozenset()  # Those that have merged cells.
    original: Path | None = None  # The file that was given or found: for a table in a zip, the zip.
    original_name: str = ""
    original_stamp: Stamp = (0, 0)  # From before any of it was read.
    original_sha256: str = ""  # Known only if it was not unpacked.


def printable(name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in name)[-200:]


def _is_hidden(path: PurePath) -> bool:
    """What operating systems and Excel leave beside people's files."""
    return any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in path.parts)


def _found(name: str, path: PurePath) -> Source:
    """A file in a folder or zip, judged by its name. With a fault, it is not even opened."""
    suffix = path.suffix.lower()
    if _is_hidden(path) or suffix not in TABLE_SUFFIXES | MAYBE_SUFFIXES:
        return Source(printable(name), False, fault=NoTable("Its name is not that of a table."))
    return Source(printable(name), suffix in TABLE_SUFFIXES)


def _guarded(source: Source, found: Iterable[Source]) -> Iterator[Source]:
    """Whatever goes wrong in finding these is the fault of `source`, and stops nothing else."""
    try:
        yield from [source] if source.fault else found
    except Fault as fault:
        yield replace(source, fault=fault)
    except archives.DAMAGE as error:
        yield replace(source, fault=Fault(f"The archive is damaged or cut short ({printable(str(error))})."))
    except OSError as error:
        yield replace(source, fault=Fault(f"It cannot be read: {error.strerror or error}."))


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
            real = path.resolve()
            source = replace(source, original=real, original_name=source.name, original_stamp=stamp_of(real))
            yield from self._file(source, real, 0, None)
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

    def _file(
        self, source: Source, path: Path, depth: int, left: archives.Allowance | None
    ) -> Iterator[Source]:
        if path.stat().st_size > limits.FILE_MB * limits.MB:
            raise Fault(f"It is larger than the limit of {limits.FILE_MB:,} MB. Split it.")
        with path.open("rb") as stream:
            head = stream.read(len(OLE_SIGNATURE))
        left = left or archives.Allowance.of(path)
        too_deep = Fault(f"Zips are nested deeper than the limit of {limits.ZIP_DEPTH}.")
        if head.startswith(archives.GZIP):
            if depth >= limits.ZIP_DEPTH:
                raise too_deep
            with gzip.open(path) as packed:
                digest = archives.unpack(packed, inner := self.fresh(), left)
            yield from self._file(replace(source, sha256=digest), inner, depth + 1, left)
            return
        if head.startswith(archives.ZIP):
            with archives.opened(path, left) as archive:
                if archives.WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                    if depth >= limits.ZIP_DEPTH:
                        raise too_deep
                    yield from self._members(source, archive, depth + 1, left)
                    return
        sheets = {"": path}
        if head.startswith((OLE_SIGNATURE, *archives.ZIP)):
            folder = self.fresh()
            sheets = {printable(title): sheet for title, sheet in archives.sheets(path, folder)}
            marks = dict(zip(sheets, archives.marks(folder), strict=False))
            source = replace(
                source,
                hidden_rows={title: frozenset(marked.hidden) for title, marked in marks.items()},
                merged_sheets=frozenset(title for title, marked in marks.items() if marked.merged),
                warning="" if all(marked.known for marked in marks.values()) else BLIND_TO_ERRORS,
            )
        sheets = {title: advisory_file.requoted(sheet, self.fresh()) for title, sheet in sheets.items()}
        if not source.sha256:
            with path.open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
            source = replace(source, sha256=digest, original_sha256=digest)
        yield replace(source, sheets=sheets, size=sum(sheet.stat().st_size for sheet in sheets.values()))

    def _members(
        self, outer: Source, archive: zipfile.ZipFile, depth: int, left: archives.Allowance
    ) -> Iterator[Source]:
        def unpacked(source: Source, member: zipfile.ZipInfo) -> Iterator[Source]:
            with archives.member(archive, member) as packed:
                digest = archives.unpack(packed, inner := self.fresh())
            yield from self._file(replace(source, sha256=digest), inner, depth, left)

        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        if not members:
            raise Fault("The zip is empty.")
        for member in sorted(members, key=lambda member: member.filename):
            path = PurePosixPath(member.filename)
            alone = len(members) == 1 and path.stem == PurePosixPath(outer.name).stem
            found = _found(outer.name if alone else f"{outer.name}/{path}", path)
            source = replace(outer, name=found.name, must_load=found.must_load, fault=found.fault, sha256="")
            yield from _guarded(source, unpacked(source, member))


def ahead(sources: Iterator[Source]) -> Generator[Source, None, None]:
    """The same files, with the next batch unpacked in a thread while the caller reads this one."""

    def take() -> list[Source]:
        batch, size = [], 0
        for source in islice(sources, BATCH_FILES // STEPS):
            batch.append(source)
            size += source.size
            if size > BATCH_MB * limits.MB / STEPS:
                break
        return batch

    thread = ThreadPoolExecutor(1)
    try:
        coming = deque(thread.submit(take) for _ in range(STEPS))
        while batch := coming.popleft().result():
            coming.append(thread.submit(take))
            yield from batch
    finally:
        thread.shutdown(cancel_futures=True)
