from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.core import jobs
from addcom.market import uploads
from tests.site.row import AWKWARD, MARKUP, OPERATORS, Row

ROWS = [
    Row("upload_columns", "@unclear_upload", "@signature", form=OPERATORS),
    Row("upload_review", "@unclear_upload", get=OPERATORS),
]


def things(staff, **_):
    unclear = SimpleUploadedFile(f"{AWKWARD}.csv", f"Makina,{MARKUP}\nAWKWARD_4,{MARKUP}\n".encode())
    doubted = SimpleUploadedFile(
        "doubted.csv", b"unit,interval_end,il_mw\nAWKWARD_4,2027-03-20 01:05,-9999\n"
    )
    upload = uploads.receive([unclear, doubted], None, staff)
    jobs.drain("market.check_upload")
    upload.refresh_from_db()
    return {"unclear_upload": upload.pk, "signature": upload.results[0]["signature"]}
