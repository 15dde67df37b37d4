"""Reading a file in a process of its own, which a hostile file can exhaust without harm."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

from pydantic import TypeAdapter

from addcom.reading.pages import DAMAGED, TOO_LARGE, Contents, Page

WALL_SECONDS = 1200
KINDS = {
    ".pdf": "pdf",
    **dict.fromkeys([".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".gif"], "photo"),
    **dict.fromkeys([".xlsx", ".xls", ".ods"], "workbook"),
    **dict.fromkeys([".csv", ".tsv"], "csv"),
}
OVER_A_LIMIT = (-signal.SIGXCPU, -signal.SIGABRT, -signal.SIGSEGV, -signal.SIGTRAP, -signal.SIGILL)
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}
PAGE = TypeAdapter(Page)


def _extract(source: Path, kind: str, folder: Path) -> tuple[bytes, bool]:
    """Run `extract`, with none of the site's secrets. Give its output, and whether it met a limit."""
    command = [sys.executable, "-P", "-m", "addcom.reading.extract", str(source), kind, str(folder)]
    paths = {name: os.environ[name] for name in ("PYTHONPATH", "LD_LIBRARY_PATH") if name in os.environ}
    try:
        done = subprocess.run(
            command, capture_output=True, timeout=WALL_SECONDS, env=paths | ONE_THREAD, check=False
        )
    except subprocess.TimeoutExpired as late:
        return late.stdout or b"", True
    if done.returncode and done.returncode not in OVER_A_LIMIT:  # The server's fault, and not the file's.
        raise RuntimeError(f"The reader of documents failed: {done.stderr[-500:].decode(errors='replace')}")
    return done.stdout, bool(done.returncode)


def read(content: bytes, suffix: str, folder: Path) -> Contents:
    """Read a file's pages, and leave each one's picture in the folder as `N.jpg`."""
    if suffix not in KINDS:
        return Contents(problem=f"A {suffix[1:].upper()} file cannot be read. Save it as a JPEG or a PDF.")
    if suffix == ".pdf" and b"obj" not in content:  # With no object it has no page.
        return Contents(problem=DAMAGED)
    source = folder / "document"
    source.write_bytes(content)
    output, over_a_limit = _extract(source, KINDS[suffix], folder)
    found = Contents()
    for line in map(json.loads, output.split(b"\n")[:-1]):
        found.page_count = line.get("page_count", found.page_count)
        found.problem = found.problem or line.get("problem", "")
        if "page" in line:
            found.pages.append(PAGE.validate_python(line["page"]))
    if over_a_limit:
        found.problem = TOO_LARGE
    if found.pages and found.problem in (TOO_LARGE, DAMAGED):
        found.problem = f"Reading stopped after page {len(found.pages)}. {found.problem}"
    return found
