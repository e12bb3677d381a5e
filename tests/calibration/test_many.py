import contextlib
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import heston_lib as hl
from tests.cases import SKEWED, parameters
from tests.quotes.chain import long_table


@contextlib.contextmanager
def dask_executor():
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        yield client.get_executor()


EXECUTORS = {
    "here": contextlib.nullcontext,
    "threads": lambda: ThreadPoolExecutor(2),
    "processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    "dask": dask_executor,
}


@pytest.mark.parametrize("make_executor", EXECUTORS.values(), ids=EXECUTORS)
def test_one_bad_chain_does_not_lose_the_rest(make_executor, tmp_path, capsys):
    long_table().to_csv(tmp_path / "good.csv")
    chains = {
        "file": tmp_path / "good.csv",
        "missing": tmp_path / "missing.csv",
        "quotes": hl.read_quotes(long_table()),
        "no bids": long_table().assign(bid=0),
        "frame": long_table(),
    }
    with make_executor() as executor:
        result = hl.calibrate_many(
            chains, executor=executor, read={"spot": 2412.5}, fixed={"kappa": 1.5}
        )
    assert result.frame.index.tolist() == ["file", "quotes", "frame"]
    assert list(result.errors) == ["missing", "no bids"]
    assert result.errors["missing"].startswith("FileNotFoundError")
    for fit in result.fits.values():
        assert fit.parameters == pytest.approx(parameters(SKEWED), rel=1e-5)
    assert "5/5" in capsys.readouterr().err


def test_a_chain_that_cannot_reach_a_worker_is_reported():
    with EXECUTORS["processes"]() as executor:
        result = hl.calibrate_many(
            {"a": lambda: 0, "b": long_table()}, executor=executor, progress=False
        )
    assert (list(result.errors), list(result.fits)) == (["a"], ["b"])


def test_a_misspelt_keyword_is_raised_at_once():
    with pytest.raises(TypeError, match="fixd"):
        hl.calibrate_many({"a": long_table()}, fixd={})
