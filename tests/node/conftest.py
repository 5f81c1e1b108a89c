from contextlib import ExitStack, closing

import pytest

from tests.support.scripted_wire import NodeBench


@pytest.fixture
def start():
    """Starts nodes on a scripted clock."""
    with ExitStack() as stack:
        yield lambda *model, **overrides: stack.enter_context(
            closing(NodeBench(*model, **overrides))
        )


@pytest.fixture
def bench(start):
    return start()


@pytest.fixture
def amplifier(bench):
    """One that the bench's node is decoding."""
    amplifier = bench.wire.plug()
    bench.run(5)
    assert bench.status["state"] == "decoding"
    bench.statuses.clear()
    return amplifier
