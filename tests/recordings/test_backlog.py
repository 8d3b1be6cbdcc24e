from collections import deque
from contextlib import closing
from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from pcert._recordings import backlog


@given(st.lists(st.integers(-9, 12), max_size=12))
def test_it_is_a_queue_that_holds_little_in_memory(runs):
    plain, number = deque(), 0
    with patch.object(backlog, "IN_MEMORY", 2), closing(backlog.Backlog()) as queue:
        for run in runs:
            for _ in range(run):
                queue.append(number := number + 1)
                plain.append(number)
            for _ in range(min(-run, len(plain))):
                assert queue.popleft() == plain.popleft()
            assert len(queue) == len(plain)
            assert len(queue._front) + len(queue._back) < 4
        assert list(queue.drain()) == list(plain)
