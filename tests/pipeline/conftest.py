"""A real scheduler with two worker processes, and an S3 server, all on loopback."""

import logging
import os
import re
from secrets import token_hex
from threading import Thread

import boto3
import pytest
from distributed import Client
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

from lotwise.pipeline.runners.connection import local_cluster
from tests.support import random_skus


class Flaky:
    """Moto, but it refuses the first `times` requests whose "METHOD path?query" matches."""

    def __init__(self):
        self.moto = DomainDispatcherApplication(create_backend_app)
        self.fail(None)

    def fail(self, pattern, times=10**6, status="503 Service Unavailable"):
        self.pattern, self.times, self.status, self.refused = pattern, times, status, 0

    def __call__(self, environ, start_response):
        request = "{REQUEST_METHOD} {PATH_INFO}?{QUERY_STRING}".format(**environ)
        if not (self.pattern and self.refused < self.times and re.search(self.pattern, request)):
            return self.moto(environ, start_response)
        self.refused += 1
        environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        start_response(self.status, [("Content-Type", "application/xml")])
        return [b"<Error><Code>Refused</Code><Message>On purpose</Message></Error>"]


FLAKY = Flaky()


@pytest.fixture
def flaky():
    yield FLAKY
    FLAKY.fail(None)


@pytest.fixture(scope="session")
def s3_server():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, FLAKY, threaded=True)
    Thread(target=server.serve_forever, daemon=True).start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "dummy-key-id",
            "AWS_SECRET_ACCESS_KEY": "dummy-secret",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        yield boto3.resource("s3")
    server.shutdown()


@pytest.fixture
def bucket(s3_server):
    return s3_server.create_bucket(Bucket=f"plans-{token_hex(4)}")


@pytest.fixture(scope="session")
def client(s3_server):
    """It starts after the S3 server, so that its workers inherit the settings."""
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as connected:
        yield connected


@pytest.fixture(scope="session")
def catalogue(tmp_path_factory):
    """One Parquet file that makes five parts."""
    path = tmp_path_factory.mktemp("input") / "catalogue.parquet"
    skus = random_skus(300_000, seed=1).with_row_index("sku")
    skus.with_columns(store=skus["sku"] % 4).write_parquet(path, row_group_size=2**15)
    return path
