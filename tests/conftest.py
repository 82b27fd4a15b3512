import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from hazard.execution.compilation import keep_compiled_kernels, one_core_to_a_tile

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

# As in the command itself: searching JAX's many lasting objects for cycles is slow.
gc.set_threshold(100_000)
# The workers already keep every core busy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
one_core_to_a_tile()
# The workers, and the processes that tests start, compile each kernel once between them.
keep_compiled_kernels(Path(__file__).parents[1] / ".pytest_cache" / "kernels")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tabled(monkeypatch):
    """Tables wherever they can be had, though the direct sum is cheaper in studies this small.

    It gives the list of those that have passed their probes.
    """
    from hazard.engine import choice, tile_sum

    monkeypatch.setattr(choice, "START_NS", -1e18)
    monkeypatch.setattr(choice, "_SET_NS", 0)
    monkeypatch.setattr(choice.Chooser, "table_ns", lambda _, family: -family.coordinates.by_cell)
    tables, prove = [], tile_sum.proven_tables

    def recorded(*given, **named):
        tables.extend(found := prove(*given, **named))
        return found

    monkeypatch.setattr(tile_sum, "proven_tables", recorded)
    return tables


@pytest.fixture(scope="module")
def few_rays():
    """Small batches for locating, where the usual ones would be mostly filling."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hazard.location.rays._BLOCK", 32)
        patch.setattr("hazard.location.rays._BLOCKS", 8)
        patch.setattr("hazard.location.search._PICKS", 512)
        yield


@pytest.fixture(scope="session")
def s3():
    """A server on loopback, with one bucket."""
    import fsspec

    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("no_proxy", "127.0.0.1")
        settings = {"key": "dummy", "secret": "dummy", "endpoint_url": endpoint}
        patch.setitem(fsspec.config.conf, "s3", settings)
        files = fsspec.filesystem("s3", use_listings_cache=False)
        files.mkdir("bucket")
        yield files
    server.stop()


@pytest.fixture
def scheduler(monkeypatch):
    """With two workers of two threads, all in this process."""
    from distributed import LocalCluster

    monkeypatch.setattr("hazard.execution.worker._runs", {})
    where = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        memory_limit=0,
        **where,
    ) as cluster:
        yield cluster
