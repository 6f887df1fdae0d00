"""Working ahead on several threads, while the results are taken in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 6  # so many keep up with the one that reads or writes the file


def in_order(action: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Generator[Result]:
    """As `map`, errors included, but with a few items in flight. Closing it ends its threads."""
    items, threads = iter(items), min(threads, _MOST_THREADS)
    yield from map(action, islice(items, 1 if threads > 1 else None))  # a short file needs no threads
    if threads <= 1:
        return

    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(threads, thread_name_prefix="isoline") as pool:
        waiting: deque[Future[Result]] = deque()
        while True:
            try:
                waiting.append(pool.submit(action, next(items)))
            except StopIteration:
                break
            except (
                Exception
            ) as error:  # it belongs after the items before it, which may be all that is wanted
                waiting.append(Future())
                waiting[-1].set_exception(error)
                break
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
