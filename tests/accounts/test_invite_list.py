import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.accounts import users
from addcom.accounts.invitations import MAX_INVITATIONS
from addcom.accounts.models import Organisation, User
from addcom.core import exports
from tests.accounts.helpers import is_in, link_in, set_password
from tests.support.people import web

PAGE = "/users/invite/list/"
HEADER = ["name", "email", "participant", "role", "manager"]
ROWS = [["ana", "ana@example.com", "genco", "", "yes"], ["niño", "nino@example.com", "", "Staff", ""]]
LIST = "".join(",".join(row) + "\n" for row in [HEADER, *ROWS])
INVITED = [
    ("ana", "ana@example.com", "participant", "GENCO", True),
    ("niño", "nino@example.com", "staff", None, None),
]


@pytest.fixture(autouse=True)
def genco(db):
    return Organisation.objects.create(code="GENCO")


def invited():
    columns = ["username", "email", "role", "organisation__code", "memberships__manages_users"]
    return list(User.objects.exclude(username__in=["admin", "boss"]).order_by("pk").values_list(*columns))


def test_each_gets_a_link_that_works(admin, mailoutbox):
    page = web(admin).post(PAGE, {"text": LIST})
    assert invited() == INVITED
    assert [message.to for message in mailoutbox] == [["ana@example.com"], ["nino@example.com"]]
    assert is_in(set_password(link_in(page.text.replace("</code>", " ")))[0])


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(LIST.replace(",", ";").replace("\n", "\r\n").encode("cp1252"), id="Windows, semicolons"),
        pytest.param(LIST.replace(",", "\t").encode("utf-16"), id="Unicode text"),
        pytest.param(f"Users for June\n\n{LIST},,,,\n".encode("utf-8-sig"), id="a title and empty rows"),
        pytest.param(
            LIST.replace("name,email,participant", "User name,E-mail,Company").encode(), id="headings"
        ),
        pytest.param(exports.as_xlsx(HEADER, ROWS), id="workbook", marks=pytest.mark.slow),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_users(admin, content):
    web(admin).post(PAGE, {"file": SimpleUploadedFile("users", content)})
    assert invited() == INVITED


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("bo,bo@example.com,GENKO,,", "Did you mean GENCO?"),
        ("bo,bo@example,GENCO,,", "valid email"),
        ("bo,bo@example.com,,,", "Give a participant"),
        ("bo,bo@example.com,GENCO,admin,", "no other role takes one"),
        ("bo,bo@example.com,,boss,", "is no role"),
        ("ANA,bo@example.com,GENCO,,", "also on line 2"),
        ("bo,ana@example.com,GENCO,,", "also on line 2"),
        ("admin,bo@example.com,GENCO,,", "already a user named admin"),
    ],
)
def test_one_wrong_row_is_named_and_nobody_is_invited(admin, row, cause):
    page = web(admin).post(PAGE, {"text": LIST + row})
    assert "Line 4: " in page.text
    assert cause in page.text
    assert invited() == []


def test_a_list_can_be_sent_again_with_more_in_it(admin, mailoutbox):
    web(admin).post(PAGE, {"text": LIST})
    page = web(admin).post(PAGE, {"text": LIST + ",bo@example.com,NEWCO", "new_companies": "on"})
    assert "Already here, and left as they are: ana, niño." in page.text
    assert invited()[2:] == [("bo@example.com", "bo@example.com", "participant", "NEWCO", False)]
    assert len(mailoutbox) == 3


def test_a_new_company_that_is_spelt_in_two_cases_is_added_once(admin):
    rows = ",bo@example.com,NEWCO\n,cy@example.com,Newco"
    web(admin).post(PAGE, {"text": LIST + rows, "new_companies": "on"})
    assert [row[3] for row in invited()[2:]] == ["NEWCO", "NEWCO"]


def test_those_who_have_not_joined_are_invited_again_from_an_export(admin, mailoutbox):
    client = web(admin)
    client.post(PAGE, {"text": LIST})
    set_password(link_in(mailoutbox[0].body))
    assert [row.record.username for row in client.get("/users/?active=invited").context["table"].rows] == [
        "niño"
    ]
    export = SimpleUploadedFile("users.csv", client.get("/users/?export=csv").getvalue())
    client.post(PAGE, {"file": export, "again": "on"})
    assert [message.to for message in mailoutbox[2:]] == [["nino@example.com"]]


def test_a_managers_list_is_for_their_own_company():
    client = web(users.add_user("boss", "participant", "GENCO", manages_users=True))
    assert "Line 3: You manage only the users of GENCO." in client.post(PAGE, {"text": LIST}).text
    client.post(PAGE, {"text": "email\nbo@example.com"})
    assert invited() == [("bo@example.com", "bo@example.com", "participant", "GENCO", False)]


def test_a_list_past_the_limit_is_refused(admin):
    rows = [f"user{number}@example.com,GENCO" for number in range(MAX_INVITATIONS + 1)]
    assert "limited to 300 rows" in web(admin).post(PAGE, {"text": "\n".join(["email,company", *rows])}).text


def test_an_address_may_have_an_apostrophe(admin):
    web(admin).post(PAGE, {"text": "email,company\npat.o'brien@example.com,GENCO"})
    assert [row[1] for row in invited()] == ["pat.o'brien@example.com"]


def test_no_second_user_is_made_for_an_address_in_use(admin):
    web(admin).post(PAGE, {"text": LIST})
    web(admin).post(PAGE, {"text": "name,email,company\nana2,ANA@example.com,GENCO"})
    web(admin).post(PAGE, {"text": "email,company\nana@example.com,GENCO"})
    assert invited() == INVITED
