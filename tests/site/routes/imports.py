from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.core import jobs
from addcom.market import ingest, uploads
from addcom.market.models import Arrival, Import
from tests.site.row import AWKWARD, INSIDERS, MARKUP, OPERATORS, PARTICIPANTS, STAFF, USERS, Row

ROWS = [
    Row("upload", form=OPERATORS),
    Row("upload_review", "@upload", get=OPERATORS),
    Row("upload_decide", "@upload", post=OPERATORS),
    Row("layout_template", "units", "csv", get=USERS),
    Row("imports", get=OPERATORS),
    Row("import", "@import", get=OPERATORS),
    Row("import", "@own_upload", get=INSIDERS),
    Row("import_withdraw", "@import", form=OPERATORS),
    Row("import_withdraw", "@own_upload", form=INSIDERS),
    Row("import_original", "@own_upload", get=INSIDERS),
    Row("coverage", get=OPERATORS),
    Row("inbox", get=OPERATORS),
    Row("own_data", form=PARTICIPANTS),
    Row("own_data_list", get=OPERATORS),
    Row("own_data_compare", "@own_upload", get=OPERATORS, post=STAFF),
    Row("api:load_file", post=USERS),
    Row("api:get_import", "@import", get=OPERATORS),
    Row("api:get_import", "@own_upload", get=INSIDERS),
    Row("api:get_original", "@own_upload", get=INSIDERS),
]


def things(staff, owner, **_):
    metering = b"unit,interval_end,gesq_mwh\nDEMO_DIESEL_1,2027-03-20 14:00,3.5\n"
    own = uploads.receive([SimpleUploadedFile(f"{AWKWARD}.csv", metering)], None, owner)
    Arrival.objects.create(name=f"{AWKWARD}.csv", result=Arrival.Result.REFUSED, message=AWKWARD)
    header, row = ["unit", "participant", "system"], ["AWKWARD_1", f"={MARKUP}", f"={MARKUP}"]
    ingest.load_rows(f"{AWKWARD}.csv", header, [row], by=staff)
    sent = SimpleUploadedFile(f"{AWKWARD}.csv", f"unit,region\nAWKWARD_2,{MARKUP}\n".encode())
    good = SimpleUploadedFile("units.csv", b"unit,region\nAWKWARD_3,LUZON\n")
    upload = uploads.receive([sent, good], None, staff)
    jobs.drain("market.check_upload")
    own.refresh_from_db()
    newest = Import.objects.current().latest("pk")
    return {"import": newest.pk, "upload": upload.pk, "own_upload": own.results[0]["import"]}
