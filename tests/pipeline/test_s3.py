import io
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake

import lotwise
from tests.support import SAMPLE


def stored(bucket, prefix):
    return {o.key: o.get()["Body"].read() for o in bucket.objects.filter(Prefix=prefix)}


def test_s3_without_a_cluster(bucket, cli):
    bucket.upload_file(str(SAMPLE), "in/sample.csv")
    root = f"s3://{bucket.name}"
    run = cli("optimize", f"{root}/in/sample.csv", "-o", f"{root}/out/plan.parquet", "--json")
    assert run.json == cli("optimize", SAMPLE, "--json").json
    for source in ("out", "out/*.parquet", "out/plan.parquet"):
        assert (
            lotwise.optimize_file(f"{root}/{source}").total_annual_cost
            == run.json["total_annual_cost"]
        )
    metadata = pq.read_metadata(io.BytesIO(stored(bucket, "out/")["out/plan.parquet"])).metadata
    assert "dummy" not in f"{metadata}{run.out}{run.err}"


def test_s3_with_a_cluster_and_resuming(bucket, client, catalogue):
    bucket.upload_file(str(catalogue), "in.parquet")
    paths = f"s3://{bucket.name}/in.parquet", f"s3://{bucket.name}/plan"
    summary = lotwise.optimize_file(*paths, cluster=client)
    for lost in (max(stored(bucket, "plan/part")), "plan/_SUCCESS"):
        bucket.Object(lost).delete()
    assert lotwise.optimize_file(*paths, cluster=client, resume=True) == summary
    rows = pl.concat(
        pl.read_parquet(part) for _, part in sorted(stored(bucket, "plan/part").items())
    )
    assert rows.equals(lotwise.optimize(pl.read_parquet(catalogue)))
    assert stored(bucket, "plan/_SUCCESS")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["s3://{}/absent.parquet"], "does not exist"),
        (["s3://id:hunter2@{}/in.parquet"], "only a bucket and a key"),
        ([str(SAMPLE), "-o", "s3://{}-absent/plan.parquet"], "bucket"),
    ],
)
def test_a_wrong_address_is_refused_without_echoing_secrets(bucket, cli, arguments, message):
    run = cli("optimize", [word.format(bucket.name) for word in arguments])
    assert run.code == 2 and message in run.err and "hunter2" not in run.err


def test_a_glob_finds_the_same_files_as_on_a_disk(bucket):
    for at, name in enumerate(["cat/top", "cat/2024/a", "cat/2025/q1/b", "cat/_old/c", "other/d"]):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        pl.DataFrame({"demand": [1] * 2**at}).write_parquet(f"{name}.parquet")
        bucket.upload_file(f"{name}.parquet", f"{name}.parquet")
    globs = {"cat/*": 7, "cat/**": 7, "cat/202*": 6, "cat/*/": 6, "cat/**/b.*": 4, "*/[dt]*": 17}
    for glob, rows in globs.items():
        for root in ("", f"s3://{bucket.name}/"):
            assert lotwise.optimize_file(root + glob, A=1, h=1).rows == rows, root + glob


def test_a_delta_table_on_s3_and_on_a_cluster(bucket, client, catalogue):
    write_deltalake("table", pl.read_parquet(catalogue).head(2000), partition_by=["store"])
    DeltaTable("table").delete("sku >= 1500")
    for file in Path("table").rglob("*.*"):
        bucket.upload_file(str(file), file.as_posix())
    live = lotwise.optimize(pl.read_parquet(catalogue).head(1500))
    remote = f"s3://{bucket.name}/table"
    for at, (source, cluster) in enumerate([(remote, None), (remote, client), ("table", client)]):
        lotwise.optimize_file(source, f"{at}.parquet", cluster=cluster)
        plan = pl.read_parquet(f"{at}.parquet/*.parquet" if cluster else f"{at}.parquet")
        assert plan.sort("sku")["order_qty"].equals(live["order_qty"])
    with pytest.raises(lotwise.InputError, match="Delta table"):
        lotwise.optimize_file(f"{remote}/store=1/*.parquet")
    with pytest.raises(lotwise.InputError, match="never writes"):
        lotwise.optimize_file(catalogue, f"{remote}/plan.parquet")
