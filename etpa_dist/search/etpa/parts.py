"""The parts that each published algorithm is made of, and those that the settings put in their place."""

from functools import partial

from etpa_dist.arrays import Floats
from etpa_dist.model.geometry import inside_area
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.etpa.dec import cluster_by_dec
from etpa_dist.search.etpa.devips import Devips
from etpa_dist.search.etpa.greedy import order_greedily
from etpa_dist.search.etpa.kmeans import cluster_by_kmeans
from etpa_dist.search.etpa.plugins import Part
from etpa_dist.search.etpa.population import Deployer, Population
from etpa_dist.search.etpa.route_ga import order_by_ga
from etpa_dist.search.etpa.routing import Cluster, Order
from etpa_dist.search.etpa.sampling import generator
from etpa_dist.search.etpa.vlga import Generational, Vlga
from etpa_dist.search.rng import RngState


def prunes(settings: SearchSettings) -> bool:
    return settings.algorithm != "etpa-w"


def built_in_only(settings: SearchSettings, **etpa: int) -> SearchSettings:
    """Without the user's own parts, and with these other values. Kernels are compiled with that."""
    plugged_in = {key: None for key, name in settings.etpa if isinstance(name, str) and ":" in name}
    return settings.model_copy(update={"etpa": settings.etpa.model_copy(update={**plugged_in, **etpa})})


def deployer_of(settings: SearchSettings, problem: Problem, box: Floats) -> Deployer:
    name = settings.etpa.deploy or ("devips" if settings.algorithm == "devips-etpa" else "vlga")
    if name == "vlga":
        return Vlga(settings.etpa, box)
    if name == "devips":
        return Devips(settings.etpa, box)
    return _PluginDeployer(settings.etpa, problem, Part("deploy", name))


def cluster_of(settings: SearchSettings) -> Cluster:
    name = settings.etpa.cluster or ("kmeans" if settings.algorithm == "kmeans-etpa" else "dec")
    if name == "dec":
        return partial(cluster_by_dec, settings.etpa)
    if name == "kmeans":
        return partial(cluster_by_kmeans, settings.etpa)
    plugin = Part("cluster", name)
    return lambda xy, most_groups, rng: plugin.cluster(xy, most_groups, generator(rng))


def order_of(settings: SearchSettings, problem: Problem, usual: str = "ga") -> Order:
    name = settings.etpa.order or ("greedy" if settings.algorithm == "etpa-greedy" else usual)
    if name == "ga":
        return partial(order_by_ga, settings.etpa, problem.physics)
    if name == "greedy":
        return lambda xy, depot, _: order_greedily(xy, depot)
    plugin = Part("order", name)
    return lambda xy, depot, rng: plugin.order(xy, depot, generator(rng))


class _PluginDeployer(Generational):
    def __init__(self, settings: EtpaSettings, problem: Problem, plugin: Part) -> None:
        super().__init__(settings)
        self._problem, self._plugin = problem, plugin

    def breed(self, population: Population, rng: RngState) -> list[Floats]:
        parents = [member.genes for member in population.members]
        return [inside_area(self._problem, self._plugin.deploy(self._problem.xy, parents, generator(rng)))]
