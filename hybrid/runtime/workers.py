"""Choose who runs the jobs, and tell how many they can run at once."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from hybrid.runtime.cluster import ClusterWatch, is_dask
from hybrid.runtime.pool import LocalPool

_ASSUMED_CAPACITY = 16  # of an executor that does not tell


@contextmanager
def workers_for(count: int, executor: Executor | None, preload: str) -> Iterator[Executor | None]:
    """Yield the user's executor, or else `count` local workers, or None for this process alone.

    Local workers import the module `preload` while the caller goes on.
    """
    if executor is not None or count <= 1:
        yield executor
    else:
        with LocalPool(count, preload, spare_cores=max(usable_cores() - 1, 1)) as pool:
            yield pool


def capacity(executor: Executor | None) -> int:
    """Return how many jobs can run at once, which is at least 1."""
    if executor is None:
        return 1
    if isinstance(executor, LocalPool):
        return executor.size
    if is_dask(executor):
        return max(ClusterWatch(executor).threads(), 1)
    return getattr(executor, "_max_workers", None) or _ASSUMED_CAPACITY


def usable_cores() -> int:
    """Count the cores that this process may use, also in a container or a batch job."""
    from loky import cpu_count

    return int(cpu_count())
