from tests.support.people import web


def test_a_visitor_is_sent_to_sign_in(client, db):
    assert client.get("/search/").url.startswith("/accounts/login/")


def test_searched_text_stays_text(staff):
    page = web(staff).get("/search/", {"q": "<b>x"}).content.decode()
    assert "&lt;b&gt;x" in page


def test_the_api_describes_itself_without_a_token(client, db):
    assert client.get("/api/v1/openapi.json").json()["info"]["title"] == "Addcom"
