"""A real scheduler with two worker processes, and an S3 server, all on loopback."""

import logging
import os
from secrets import token_hex

import boto3
import pytest
from distributed import Client
from moto.server import ThreadedMotoServer

from lotwise.pipeline.runners.connection import local_cluster
from tests.support import random_skus


@pytest.fixture(scope="session")
def s3_server():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in {
            "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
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
    server.stop()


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
