"""Storage that is full or fails, and storage in a bucket."""

import resource
import sys

import boto3
import pytest

from tests.support.live_market import FILING, INPUTS, OTHER_FILING, LiveMarket
from tests.support.processes import eventually, free_port, listening

MB = 1 << 20


def room_for(size):
    """The kernel then fails any write past that size, as it does on a full disk."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def refusal(response):
    assert response.status_code == 503, response.text
    return response.json()["detail"]


def stored(site):
    folder = site.home / "files"
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def test_a_full_disk_is_named_and_leaves_no_record_and_no_scrap(live_market, site):
    web = site.serve_web()
    claim = live_market.file()
    site.kill(web)
    site.python("from django.db import connection; connection.close()")  # Folds SQLite's log away.

    web = site.serve_web(preexec_fn=room_for(2 * MB))
    assert "nothing was saved: File too large" in refusal(live_market.upload(claim, content=bytes(2 * MB)))
    assert "disk is full" in refusal(live_market.upload(claim, content=bytes(3 * MB)))
    assert site.count("claims_document") == 0
    assert stored(site) == sorted(path for (path,) in site.query("SELECT path FROM core_storedfile"))
    assert live_market.upload(claim).ok
    site.run("verify")


def test_a_database_with_no_room_refuses_the_act_whole(site):
    site.use_sqlite()
    market = LiveMarket(site)
    site.run("ingest", INPUTS)
    site.serve_web(preexec_fn=room_for(40_000))
    assert "out of disk space" in refusal(market.call(market.clerk, "POST", "claims", json=FILING))
    assert site.count("claims_claim") == site.count("claims_span") == 0
    site.run("verify")


def test_ingest_names_storage_that_cannot_be_written(site):
    site.home.mkdir()
    (site.home / "files").touch()
    refused = site.attempt("ingest", INPUTS)
    assert refused.returncode == 1 and "could not be stored" in refused.stderr
    assert site.count("market_import") == site.count("core_storedfile") == 0


@pytest.fixture
def bucket(site):
    port = free_port()
    keys = {"aws_access_key_id": "made-up", "aws_secret_access_key": "made-up"}
    site.env.update({name.upper(): value for name, value in keys.items()}, AWS_EC2_METADATA_DISABLED="true")
    site.env.update(ADDCOM_S3_ENDPOINT=f"http://127.0.0.1:{port}", ADDCOM_S3_REGION="us-east-1")
    site.env.update(ADDCOM_S3_BUCKET="claims", ADDCOM_S3_PREFIX="site")
    server = site.spawn([sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", port])
    eventually(lambda: listening(port))
    s3 = boto3.resource("s3", "us-east-1", endpoint_url=site.env["ADDCOM_S3_ENDPOINT"], **keys)
    return s3.create_bucket(Bucket="claims"), server


def test_a_whole_claim_in_a_bucket(bucket, live_market, site, other_site):
    bucket, server = bucket
    site.serve()
    claim = live_market.file()
    live_market.calculated(claim)
    live_market.approve(live_market.submit(claim))
    assert {"segments", "documents"} <= {found.key.split("/")[1] for found in bucket.objects.all()}
    assert not (site.home / "files").exists()

    site.run("backup", site.folder / "backup.zip")
    other_site.run("restore", site.folder / "backup.zip")
    other_site.run("verify")

    document, *_ = bucket.objects.filter(Prefix="site/documents")
    document.delete()
    assert f"{document.key.removeprefix('site/')} is missing" in site.attempt("verify").stderr

    (second,) = live_market.ok(live_market.clerk, "POST", "claims", json=OTHER_FILING)["claims"]
    site.kill(server)
    assert "nothing was saved" in refusal(live_market.upload(second["id"]))
    assert site.count(f"claims_document WHERE claim_id = {second['id']}") == 0


@pytest.mark.redis
@pytest.mark.postgresql
def test_a_worker_needs_no_disk_in_common_with_the_web_server(bucket, site):
    site.start_redis()
    site.env["ADDCOM_SECRET_KEY"] = "made up " * 8
    market = LiveMarket(site)
    site.run("ingest", INPUTS)
    for service in ("worker", "beat"):
        site.start(service, env={**site.env, "ADDCOM_HOME": str(site.folder / service)})
    site.serve_web(env={**site.env, "ADDCOM_HOME": str(site.folder / "web")})
    claim = market.file()
    market.calculated(claim)
    market.approve(market.submit(claim))
    assert not list(site.folder.glob("*/files"))
    site.run("verify")
