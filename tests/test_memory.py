from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa

from bluelight.memory import release_memory


def test_releasing_memory_from_several_threads_leaves_arrow_all_of_its_own():
    before = pa.cpu_count(), pa.io_thread_count()
    with ThreadPoolExecutor(4) as threads:
        for released in [threads.submit(release_memory) for _ in range(12)]:
            released.result()
    assert (pa.cpu_count(), pa.io_thread_count()) == before
