import itertools
import math

import pytest

from sonometer.errors import InputError
from sonometer.survey import answers, positions


@pytest.mark.parametrize(
    "text", ["4.2x3x2.6", "4,2 x 3 x 2,6", "4,2m × 3m × 2,6m", "4.2,3,2.6", "4.2, 3, 2.6", "4,2 3 2,6"]
)
def test_a_size_reads_the_same_however_it_is_typed(text):
    assert answers.size_m(text, "--size") == (4.2, 3, 2.6)


@pytest.mark.parametrize(
    "text", ["", "4,3", "4,2,3,5", "4x0", "4x-3", "420x3000", "4x3x2x1", "4xinf", "1.200x3"]
)
def test_a_size_that_is_doubtful_is_refused(text):
    with pytest.raises(InputError, match="--size"):
        answers.size_m(text, "--size")


@pytest.mark.parametrize(
    ("count", "size_m"), [(3, (4, 3, 2.6)), (3, (3.2, 2.8, 2.5)), (4, (8, 5, 3)), (12, (19, 14, 3))]
)
def test_suggested_positions_keep_the_distances_of_the_standard(count, size_m):
    found = positions.suggest(count, *size_m)
    assert len(found) == count
    assert all(
        1 <= at_m <= side_m - 1 + 1e-9 for place in found for at_m, side_m in zip(place, size_m, strict=True)
    )
    assert min(math.dist(*pair) for pair in itertools.combinations(found, 2)) >= 0.7
    assert len({place[2] for place in found}) > 1
    assert positions.keep_their_distances(found, size_m)


def test_a_room_too_small_for_the_distances_is_known_to_be():
    found = positions.suggest(3, 2.2, 1.5, 2.4)
    assert all(0 < x < 2.2 and 0 < y < 1.5 for x, y, _ in found)
    assert not positions.keep_their_distances(found, (2.2, 1.5, 2.4))
