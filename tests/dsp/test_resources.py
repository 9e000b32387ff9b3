import pytest

from benchmarks import engines


# The node's own loop adds about 830 calls a second to `fixed` and 380 to `ulab`, and the budget is 3,000.
@pytest.mark.parametrize(("engine", "budget"), [("fixed", 1200), ("ulab", 2600)])
def test_the_python_around_the_filters_makes_few_calls(engine, budget):
    assert budget / 2 < engines.calls_a_second(engine, "third") <= budget


@pytest.mark.usefixtures("micropython")
def test_the_fixed_engine_allocates_nothing_for_a_block_and_holds_little():
    memory = engines.memory_bytes("fixed", "third")
    assert memory["blocks"] == 0
    assert 0 < memory["take"] < 16_000
    assert memory["held"] < 52_000  # with 8-byte pointers, and compiled from source


@pytest.mark.usefixtures("ulab")
def test_the_ulab_engine_makes_no_more_garbage_than_its_filters_put_out():
    outputs = 1 + 2 + 3 * 2 + 2  # the samples, C and A, three bands at each rate, and the decimators
    assert engines.memory_bytes("ulab", "third")["blocks"] < 1.2 * outputs * 48000 * 8
