"""Documents that users attach: which are accepted, judged by their content."""

import re
import threading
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
PDFIUM = threading.Lock()  # The library may be used by only one thread of a process at a time.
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


def _needs_password(content: bytes) -> bool:
    """A PDF that is only locked against editing opens without one."""
    if b"/Encrypt" not in content:
        return False
    import pypdfium2

    with PDFIUM:
        try:
            pypdfium2.PdfDocument(content).close()
        except pypdfium2.PdfiumError as error:
            return error.err_code in (pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY)
    return False


def _is_cut_short(content: bytes) -> bool:
    """A whole PDF has no object after its last end mark, and a linearised one is as long as it says."""
    _, mark, rest = content.rpartition(b"%%EOF")
    stated = re.search(rb"/Linearized\s[^>]*?/L\s+([0-9]{1,12})", content[:1024])
    return (
        not mark or bool(re.search(rb"[0-9]\s+obj\b", rest)) or bool(stated and int(stated[1]) > len(content))
    )


def _check_pdf(name: str, stream: IO[bytes]) -> None:
    stream.seek(0)
    content = stream.read()
    if _is_cut_short(content):
        raise Invalid(f"{name} is cut short: the end of the PDF is missing. Save or download it again.")
    if _needs_password(content):
        raise Invalid(f"{name} needs a password to open. Save a copy without one, and upload that.")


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
    if kind == "pdf":
        _check_pdf(name, upload)
    if suffix not in SUFFIXES[kind]:
        name += SUFFIXES[kind][0]
    return name, files.write(folder, upload)
