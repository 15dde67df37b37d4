import re
import subprocess
import sys

import pytest
import requests

from tests.support.paths import ROOT
from tests.support.processes import INSTRUMENTS, free_port


def tour(site, demo):
    """Sign in as everyone whom the demo names, and fetch the first page with all that it links in."""
    people = re.findall(r"^  (\S+)  +(\S.*?)  +\S", demo.output.read_text(), re.M)[1:]
    assert len(people) >= 3
    for name, password in people:
        browser, url = requests.Session(), f"{site.url}/accounts/login/"
        token = browser.get(url).cookies["csrftoken"]
        page = browser.post(url, {"login": name, "password": password, "csrfmiddlewaretoken": token})
        assert page.ok and "signed-in" in page.text and "all data is made up" in page.text
        assets = set(re.findall(r'"(/static/[^"]+)"', page.text))
        assert assets and all(browser.get(site.url + asset).ok for asset in assets)


def test_the_demo_touches_nothing_real_and_leaves_nothing(site):
    nowhere = f"127.0.0.1:{free_port()}"
    site.env.update(DATABASE_URL=f"postgres://{nowhere}/real", REDIS_URL=f"redis://{nowhere}")
    site.env.update(ADDCOM_S3_BUCKET="real", ADDCOM_S3_ENDPOINT=f"http://{nowhere}")
    site.env.update(ADDCOM_URL="https://claims.example.com", AWS_EC2_METADATA_DISABLED="true")
    demo = site.serve("demo")
    assert "Redis" not in demo.output.read_text()
    tour(site, demo)
    (home,) = site.folder.glob("addcom-demo-*")
    demo.terminate()
    assert demo.wait(60) == 0
    assert not home.exists() and not site.home.exists()


@pytest.mark.install
def test_a_wheel_and_a_git_url_work_outside_the_checkout(site):
    venv = site.folder / "venv"
    subprocess.check_call([sys.executable, "-m", "venv", venv])
    pip = [venv / "bin" / "pip", "--quiet"]
    subprocess.check_call([*pip, "wheel", "--no-deps", "--wheel-dir", site.folder, ROOT])
    site.command = [venv / "bin" / "addcom"]
    site.env["PYTHONPATH"] = str(INSTRUMENTS)  # Without the checkout.
    for source in (*site.folder.glob("addcom-*.whl"), f"git+file://{ROOT}"):
        subprocess.check_call([*pip, "install", "--constraint", ROOT / "requirements.txt", source])
        assert site.python("import addcom; print(addcom.__file__)").startswith(str(venv))
        demo = site.serve("demo")
        tour(site, demo)
        site.kill(demo)
        subprocess.check_call([*pip, "uninstall", "--yes", "addcom"])
