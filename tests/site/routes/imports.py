from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.core import jobs
from addcom.market import ingest, uploads
from addcom.market.models import Import
from tests.site.row import AWKWARD, MARKUP, OPERATORS, Row

ROWS = [
    Row("upload", form=OPERATORS),
    Row("upload_review", "@upload", get=OPERATORS),
    Row("upload_decide", "@upload", post=OPERATORS),
    Row("layout_template", "units", "csv", get=OPERATORS),
    Row("imports", get=OPERATORS),
    Row("import", "@import", get=OPERATORS),
    Row("import_withdraw", "@import", form=OPERATORS),
    Row("coverage", get=OPERATORS),
]


def things(staff, **_):
    header, row = ["unit", "participant", "system"], ["AWKWARD_1", f"={MARKUP}", f"={MARKUP}"]
    ingest.load_rows(f"{AWKWARD}.csv", header, [row], by=staff)
    sent = SimpleUploadedFile(f"{AWKWARD}.csv", f"unit,region\nAWKWARD_2,{MARKUP}\n".encode())
    good = SimpleUploadedFile("units.csv", b"unit,region\nAWKWARD_3,LUZON\n")
    upload = uploads.receive([sent, good], None, staff)
    jobs.drain("market.check_upload")
    return {"import": Import.objects.latest("pk").pk, "upload": upload.pk}
