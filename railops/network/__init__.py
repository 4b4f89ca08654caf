"""The time-expanded network core, on NumPy arrays."""

from railops.network.cliques import interval_cliques, load_profile, peak_load
from railops.network.cuts import minimum_cut
from railops.network.flows import Walk, decompose, min_cost_circulation
from railops.network.graph import WAIT, Floats, Ints, Network, NetworkBuilder
from railops.network.paths import BestPaths, best_paths, cheapest_path

__all__ = [
    "WAIT",
    "BestPaths",
    "Floats",
    "Ints",
    "Network",
    "NetworkBuilder",
    "Walk",
    "best_paths",
    "cheapest_path",
    "decompose",
    "interval_cliques",
    "load_profile",
    "min_cost_circulation",
    "minimum_cut",
    "peak_load",
]
