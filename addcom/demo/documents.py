"""One-page PDFs for the demo's documents. They need no Pango, and say on their face that they are made up."""

import ctypes
import io

from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.core.uploads import PDFIUM

A4 = (595, 842)
MARGIN = 56
MARK = "MADE UP FOR THE ADDCOM DEMO. This is not a real document."


def made_up_pdf(name: str, title: str, lines: list[str]) -> SimpleUploadedFile:
    import pypdfium2
    from pypdfium2 import raw

    rows = [
        (MARK, b"Helvetica", 9),
        (title, b"Helvetica-Bold", 16),
        *((line, b"Courier", 10) for line in lines),
    ]
    target = io.BytesIO()
    with PDFIUM:
        document = pypdfium2.PdfDocument.new()
        page, height = document.new_page(*A4), A4[1] - MARGIN
        for text, font, size in rows:
            row = raw.FPDFPageObj_NewTextObj(document, font, size)
            encoded = ctypes.create_string_buffer(f"{text or ' '}\0".encode("utf-16-le"))
            raw.FPDFText_SetText(row, ctypes.cast(encoded, raw.FPDF_WIDESTRING))
            height -= 2 * size
            raw.FPDFPageObj_Transform(row, 1, 0, 0, 1, MARGIN, height)
            raw.FPDFPage_InsertObject(page, row)
        page.gen_content()
        document.save(target)
        document.close()
    return SimpleUploadedFile(f"made-up-{name}.pdf", target.getvalue())
