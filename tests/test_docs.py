"""The docs say what the code does."""

import io
import re

import pytest
from django.core.management import call_command, get_commands

from tests.support.paths import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
# How many clauses each section of the manuals has.
BSM = {"10.1": 2, "10.2": 4, "10.3": 4, "10.4": 6}
FASMD = {"3.1": 2, "3.2": 1, "3.3": 1, "3.4": 2, "4.1": 3, "4.2": 4, "4.3": 1, "4.4": 3, "4.5": 4}


def test_every_clause_leads_to_code_and_a_test_that_exist():
    rows = re.findall(
        r"^\| (.+?) \| .+ \| `(.+)` \| `(.+)` \|$", (DOCS / "clauses.md").read_text(), re.MULTILINE
    )
    for _, code, test in rows:
        for folder, (path, name) in [("addcom", code.split("::")), ("tests", test.split("::"))]:
            assert re.search(
                rf"(def|class) {name}\b|^{name} =", (ROOT / folder / path).read_text(), re.MULTILINE
            ), name
    cited = {clause for clauses, *_ in rows for clause in re.findall(r"\d+\.\d\.\d", clauses)}
    assert cited == {
        f"{section}.{n}" for section, count in (BSM | FASMD).items() for n in range(1, count + 1)
    }


def test_the_state_diagram_is_the_models():
    call_command("diagram", stdout=(printed := io.StringIO()))
    assert f"```mermaid\n{printed.getvalue()}```" in (DOCS / "architecture.md").read_text()


def test_every_command_is_in_the_reference():
    documented = set(re.findall(r"`(\w+)", (DOCS / "commands.md").read_text()))
    assert {name for name, app in get_commands().items() if app.startswith("addcom.")} <= documented


def test_the_readme_lists_every_page_of_the_docs():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert listed == {page.name for page in DOCS.glob("*.md")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)$", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
