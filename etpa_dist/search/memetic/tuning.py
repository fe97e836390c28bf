"""The numbers that were found by trial. Judge a change with `benchmarks/compare.py`, on several kinds of problem.

No kernel reads them, so a change needs no compiling. A move's own odds stand at the top of its file.
"""

from typing import NamedTuple

from etpa_dist.search.memetic.state.records import Mix


class Recipe(NamedTuple):
    """How one kind of problem is annealed."""

    hot: float
    cold: float
    """The first and the last temperature, as shares of `Scale.hover_j`."""
    mix: Mix
    """How often each move is tried."""
    founders: int = 6
    """The most that an island anneals."""
    founder_growth: float = 2500
    founder_effort: float = 5e5
    """A founder's effort a user is the growth times the number of users, up to this."""
    ripening_effort: float = 0.0
    """The most, for each user, with which the best founder is annealed once more."""
    child_effort: float = 6e4
    """For each user whom it changes."""
    crossover_rate: float = 0.6
    melt_skips: tuple[float, float] = (0.0, 0.4)
    """The least and the most of the cooling that a child of one parent skips."""
    tolerated: float = 0.03
    """The share of routes or hovers that may break a limit while the plan is hot."""
    tightening: float = 0.3
    """The share of an anneal in which that tolerance falls to nothing."""


# Here the lie of the routes decides most, and is settled early in an anneal. So many short founders beat a few long.
PLANNED = Recipe(
    hot=0.6,
    cold=0.004,
    mix=Mix(
        shift=10,
        trade=80,
        stack=7,
        rebuild_hovers=0.9,
        rebuild_routes=1,
        exchange_legs=9,
        move_string=9,
        swap_strings=3,
    ),
    founders=12,
    founder_growth=80,
    ripening_effort=6e5,
    child_effort=2.5e4,
    crossover_rate=0.35,
    melt_skips=(0.15, 0.6),
)
NEAREST = Recipe(
    hot=0.045, cold=0.003, mix=Mix(shift=70, rebuild_hovers=20, rebuild_routes=0.3, exchange_legs=6, move_string=6)
)
FREE_SERVING = Recipe(
    hot=1.5,
    cold=0.03,
    mix=Mix(shift=40, trade=5, stack=6, rebuild_hovers=5, rebuild_routes=1, exchange_legs=25, move_string=25),
)
# Where hovers can neither move nor be shared, children seldom beat a large plan that has cooled slowly.
ROUTING = Recipe(
    hot=1.5,
    cold=0.03,
    mix=Mix(rebuild_routes=25, exchange_legs=45, move_string=45, swap_strings=45),
    founder_effort=5e6,
    tolerated=0.1,
)
# Nearly all routes end close to their battery, so a price that keeps them all within it would freeze them early.
RANGE_BOUND = ROUTING._replace(
    hot=0.4, cold=0.01, mix=ROUTING.mix._replace(rebuild_routes=4), tolerated=0.5, tightening=0.4
)
# One short anneal settles the long hops, and Lin-Kernighan does the rest.
ONE_TOUR = ROUTING._replace(founder_effort=2e4)
VEHICLE_CHANGES, SKIPS, REBUILDS_WITH_SKIPS = 0.02, 0.02, 0.04
"""The shares of a mix that are added where there are vehicles to choose, or optional users."""
FIRST_TRADE_HEAT = 0.2
"""Of the temperature. Hot trades only blur the hovers while the routes take shape, so they begin colder."""

EFFORT_TO_MELT = 2e5
"""With less effort a user, a plan cannot melt and freeze again, so its anneal starts colder."""

# Points of one anneal, which runs from 0 to 1.
FIRST_CUT = 0.05
"""From here the fleet may be cut."""
GRACE = 0.075
"""How long a smaller fleet gets to show that it may suffice."""
STRICT_FROM = 0.85
"""From here limits hold as they are, and the fleet is left to the moves."""
URGENT_FROM = 0.93
"""From here a plan must become feasible at any price."""

# Limits while the plan is hot.
STEEPNESS = 10.0
"""How fast the price of an excess grows. At 10, a joule costs double once the excess is a tenth of a battery."""
STRETCH = 0.9
"""A route may pass its battery by this many times the energy that cooling is expected to save it."""

# Optional users, and minimising time.
PRIZE_SCALE = 0.3
"""What a little more room in a route is worth, as a share of what its room earns on average."""
MAKESPAN_WEIGHT = (2.0, 15.0)
"""What a second of the longest day costs, in the energies of a second. The anneal is that much hotter too.

Each anneal draws its own. A low weight finds short routes, and a high one pays for a further sortie.
"""
MAKESPAN_MARGIN = (0.25, 0.025)
"""Days pay for their seconds from this share before the longest ends, at the start and at the end of an anneal."""

# Breeding.
FOUNDING_UNTIL = 0.5
"""The share of the run by which the last founder should be done."""
FOUNDING_SHARE = 0.375
"""The share of a long run that all founders get together."""
RIPENING_SHARE = 0.25
"""The most of the run that the best founder gets for its second anneal."""
RIPENING_SKIPS, RIPENING_COLD = 0.35, 0.5
"""That anneal skips this share of the cooling, which keeps the lie of the routes, and ends this much colder."""
SAVED_BY_RIPENING = 0.02
"""The share of its loads that a founder is hoped to lose in it."""
GRAFT_SKIPS = (0.3, 0.7)
"""The least and the most of the cooling that a child of two parents skips."""
SMALLER_FLEET_RATE, MISS_RATE = 0.15, 0.6
"""How often a child tries a fleet that may be one smaller, and goes on from such a try that nearly fitted."""
REGION_HOVERS = (12, 250)
"""The least and the most that a child changes."""
FULL_POWER_UNTIL = 0.75
"""The share of the run in which power control is left out of the moves."""

# Dealt regions.
REGION_HEAT, REGION_MIX = 1.7, {"rebuild_hovers": 0.3, "rebuild_routes": 4}
"""Where users are traded, a large plan has no choice of founders to get its routes right. So it starts this much
hotter, and these weights take the place of its recipe's."""
QUENCH_EVERY = 8
"""One epoch in so many cools a copy of the plan at once, so that a run that is stopped has a good one."""
LAST_RESIZING = 0.7
"""The point of the run up to which a quenched copy decides on the fleet."""
LONG_ROUTE_HOVERS = 30
"""From this many hovers a route, multipliers balance the loads."""
MULTIPLIERS_UNTIL = 0.95
"""From here limits are hard again."""
TARGET_LOAD = 0.993
"""What multipliers steer a route's load to. The rest is room for their error."""
TIGHTENING = (0.5, 0.75)
"""Between these points of the run, routes lose what they may pass their limits by while hot."""
STIFFNESS = (0.15, 1.5)
"""What an overload by one hover costs under multipliers, in the energies of a hover, at the start and at the end."""
BEYOND_A_QUENCH = 0.4
"""Slow cooling takes this share more off a hot plan's loads than a quench does."""
CUT_BELOW, GROW_ABOVE = 0.997, 1.012
"""The mean load that a smaller fleet must be expected to stay below, and above which the fleet grows."""
GROWING = (0.25, 0.55)
"""Between these points of the run, the second of those falls to the first."""
EFFORT_TO_REROUTE = 5e4
"""With less effort a user, heat only spoils a large plan's hovers, so it starts colder still. With more, hotter."""
