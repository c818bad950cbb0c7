import moocore
import numpy as np
import pytest

from asktell._search.pareto import balanced, hypervolume, is_covered, is_nondominated


def clouds(m):
    """Scattered, on a sphere, and on a grid, which has ties and duplicates."""
    rng = np.random.default_rng(m)
    for count in (1, 2, 7, 60, 300):
        scattered = rng.random((count, m))
        on_a_sphere = scattered / np.linalg.norm(scattered, axis=1, keepdims=True)
        yield from (scattered, on_a_sphere, on_a_sphere.round(1))


@pytest.mark.parametrize("m", [2, 3, 4])
def test_the_front_is_that_of_moocore(m):
    for costs in clouds(m):
        mask = is_nondominated(costs)
        assert (mask == moocore.is_nondominated(costs)).all()
        assert is_covered(costs, costs[mask]).all()
        assert not is_covered(costs[mask], costs[~mask] + 1e-9).any()


@pytest.mark.parametrize("m", [2, 3, 4])
def test_the_hypervolume_is_that_of_moocore(m):
    for costs in clouds(m):
        for reference in (np.full(m, 1.1), np.linspace(0.7, 1, m)):
            expected = moocore.hypervolume(costs, ref=reference)
            assert hypervolume(costs, reference) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("m", [2, 3, 4])
def test_no_points_have_no_front_and_no_volume(m):
    assert is_nondominated(np.empty((0, m))).shape == (0,)
    assert hypervolume(np.empty((0, m)), np.ones(m)) == 0


@pytest.mark.parametrize("scale", [1, [1e-9, 1e9, 1], 1.7e307])
def test_the_balanced_point_has_the_least_greatest_share_and_then_the_least_sum(scale):
    front = np.array([[0, 10, 10], [4, 4, 1], [1, 5, 0], [4, 1, 3], [10, 0, 10.0]])
    assert balanced((2 * front - 10) * scale) == 3
    assert balanced(front[:1] * scale) == 0
