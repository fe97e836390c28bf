"""ETPA's clustering and ordering on their own, for another search to start from."""

from functools import partial

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.search.etpa.dec import cluster_by_dec
from etpa_dist.search.etpa.route_ga import order_by_ga
from etpa_dist.search.etpa.routing import Router
from etpa_dist.search.etpa.service import Association
from etpa_dist.search.rng import new_state


def route_hovers(problem: Problem, hover_xy: Floats, hover_of: Ints, seed: int) -> Layout:
    """Route hovers that serve every user, by DEC, the TSP GA and splitting. The routes may outnumber the fleet."""
    settings = EtpaSettings()
    served = Association(problem, prunes=False).as_given(hover_xy.astype("f8", order="C"), hover_of.astype("i8"))
    router = Router(problem, partial(cluster_by_dec, settings), partial(order_by_ga, settings, problem.physics))
    routed = router.route(served, new_state(seed))
    assert routed is not None, "there is no ceiling"
    return routed.layout
