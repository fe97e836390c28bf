import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from sklearn.metrics import adjusted_rand_score, davies_bouldin_score

from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.search.etpa.dec import cluster_by_dec, davies_bouldin
from etpa_dist.search.etpa.kmeans import cluster_by_kmeans
from etpa_dist.search.etpa.nearest import columns, nearest_of, without_twins
from etpa_dist.search.rng import new_state

DEFAULTS = EtpaSettings()


def index_of(xy, label):
    return davies_bouldin(columns(xy), label, 10, np.empty((10, 4)))


def blobs(count, seed=0):
    truth = np.repeat(np.arange(count), 20)
    corners = np.array([(0, 0), (1000, 0), (0, 1000), (1000, 1000)])
    return corners[truth] + np.random.default_rng(seed).normal(0, 10, (len(truth), 2)), truth


@pytest.mark.parametrize("seed", range(5))
def test_index_follows_equations_22_to_26(seed):
    rng = np.random.default_rng(seed)
    xy, label = rng.uniform(0, 1000, (30, 2)), rng.choice([0, 2, 3, 7], 30)
    groups = [xy[label == group] for group in set(label)]
    centroid = np.array([group.mean(axis=0) for group in groups])
    scatter = np.array([np.sqrt(group.var(axis=0).sum()) for group in groups])
    apart = cdist(centroid, centroid) + np.diag([np.inf] * len(groups))
    assert index_of(xy, label) == pytest.approx(((scatter[:, None] + scatter) / apart).max(axis=1).mean())


def test_index_agrees_with_scikit_learn():
    # Its scatter is the mean distance, which equals the root mean square on rings.
    rng = np.random.default_rng(1)
    label = np.repeat(np.arange(5), 6)
    angle = np.tile(np.arange(6) * np.pi / 3, 5)
    xy = rng.uniform(0, 999, (5, 2))[label] + rng.uniform(5, 99, (5, 1))[label] * np.c_[np.cos(angle), np.sin(angle)]
    assert index_of(xy, label) == pytest.approx(davies_bouldin_score(xy, label))


def test_one_group_has_no_index():
    assert index_of(blobs(2)[0], np.full(40, 3)) == np.inf


@pytest.mark.parametrize("count", [2, 3, 4])
def test_dec_finds_the_number_of_groups(count):
    xy, truth = blobs(count)
    assert adjusted_rand_score(truth, cluster_by_dec(DEFAULTS, xy + 6e6, 99, new_state(count))) == 1


def test_dec_lowers_the_index_as_it_runs():
    xy = np.random.default_rng(0).uniform(0, 1000, (60, 2))
    for seed in range(5):
        short, long = (cluster_by_dec(EtpaSettings(dec_iterations=n), xy, 99, new_state(seed)) for n in (1, 200))
        assert index_of(xy, long) < index_of(xy, short)


@pytest.mark.parametrize("cluster", [cluster_by_dec, cluster_by_kmeans])
@pytest.mark.parametrize(("hovers", "fleet", "groups"), [(80, 1, 1), (80, 2, 2), (1, 9, 1), (2, 9, 2)])
def test_groups_are_limited_by_fleet_and_hovers(cluster, hovers, fleet, groups):
    assert len(set(cluster(DEFAULTS, blobs(4)[0][:hovers], fleet, new_state(0)))) == groups


@pytest.mark.parametrize("seed", range(3))
def test_kmeans_ends_with_each_hover_at_its_nearest_centroid(seed):
    xy = np.random.default_rng(seed).uniform(0, 1000, (70, 2))
    label = cluster_by_kmeans(DEFAULTS, xy, 99, new_state(seed))
    assert (cdist(xy, [xy[label == k].mean(axis=0) for k in range(4)]).argmin(axis=1) == label).all()


def test_kmeans_always_gives_k_groups():
    rng, state = np.random.default_rng(0), new_state(0)
    groups = {len(set(cluster_by_kmeans(DEFAULTS, rng.random((12, 2)) ** 3, 99, state))) for _ in range(4000)}
    assert groups == {4}


@pytest.mark.parametrize(("points", "centres"), [(1, 1), (37, 11), (2100, 1500)])
def test_nearest_agrees_with_a_full_table(points, centres):
    rng = np.random.default_rng(0)
    xy, others = rng.random((points, 2)), rng.random((centres, 2))
    assert (nearest_of(columns(xy), others) == cdist(xy, others).argmin(axis=1)).all()


def test_twins_merge_and_nothing_else_does():
    xy = np.random.default_rng(0).uniform(0, 0.02, (300, 2)).round(4)
    kept = without_twins(xy)
    assert pdist(xy[kept]).min() >= 1e-3
    assert cdist(xy, xy[kept]).min(axis=1).max() < 1.002e-3
