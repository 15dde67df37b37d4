"""Documents that users attach: which are accepted, judged by their content."""

import zipfile
from pathlib import PurePosixPath
from typing import IO

import filetype
from django.core.files.uploadedfile import UploadedFile

from addcom.core import files
from addcom.core.errors import Invalid

MAX_DOCUMENT_MB = 25
ACCEPTED = f"PDF, PNG, JPEG, TIFF, WebP, HEIC, GIF, XLSX, XLS, ODS or CSV, up to {MAX_DOCUMENT_MB} MB"
SUFFIXES = {
    "pdf": [".pdf"],
    "png": [".png"],
    "jpg": [".jpg", ".jpeg"],
    "tif": [".tif", ".tiff"],
    "webp": [".webp"],
    "heic": [".heic"],
    "gif": [".gif"],
    "xlsx": [".xlsx"],
    "xls": [".xls"],
    "ods": [".ods"],
    "csv": [".csv", ".tsv"],
}
OLE_SIGNATURE = bytes.fromhex("d0cf11e0a1b11ae1")


def _workbook_type(stream: IO[bytes]) -> str | None:
    try:
        with zipfile.ZipFile(stream) as archive:
            names = set(archive.namelist())
            if "xl/workbook.xml" in names:
                return None if "xl/vbaProject.bin" in names else "xlsx"
            with archive.open("mimetype") as declared:
                return "ods" if declared.read(60).endswith(b"opendocument.spreadsheet") else None
    except (zipfile.BadZipFile, KeyError, NotImplementedError, RuntimeError, ValueError, OSError):
        return None


def _is_plain_table(head: bytes) -> bool:
    encoding = "utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    text = head.decode(encoding, errors="ignore").lstrip()
    return bool(text) and not text.startswith(("<", "#!")) and all(c >= " " or c in "\t\r\n" for c in text)


def content_type(stream: IO[bytes], suffix: str) -> str | None:
    """What the bytes are. Text and old Excel files have no mark of their own, so need the suffix too."""
    stream.seek(0)
    head = stream.read(8192)
    if head.startswith(b"PK"):
        return _workbook_type(stream) or ("csv" if suffix == ".csv" and _is_plain_table(head) else None)
    if head.startswith(OLE_SIGNATURE):
        return "xls" if suffix == ".xls" else None
    if (guess := filetype.guess_extension(head)) in SUFFIXES:
        return guess
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"%PDF-"):
        return "pdf"
    return "csv" if suffix in SUFFIXES["csv"] and _is_plain_table(head) else None


def accept(upload: UploadedFile, folder: str) -> tuple[str, files.Written]:
    """Check and store an attachment. Returns its name, ending as its content says, and the file."""
    name = "".join(c for c in upload.name or "" if c.isprintable())[-200:] or "document"
    if not upload.size:
        raise Invalid(f"{name} is empty.")
    if upload.size > MAX_DOCUMENT_MB << 20:
        raise Invalid(
            f"{name} is larger than the limit of {MAX_DOCUMENT_MB} MB. Split it, or scan it smaller."
        )
    suffix = PurePosixPath(name).suffix.lower()
    kind = content_type(upload, suffix)
    if kind is None:
        raise Invalid(f"The content of {name} is not of an accepted type: {ACCEPTED}.")
    if suffix not in SUFFIXES[kind]:
        name += SUFFIXES[kind][0]
    return name, files.write(folder, upload)
