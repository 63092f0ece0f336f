"""Systems of independent parts, what is known about them at an age, and the recurrences."""

from mrlframe.systems.cold_standby import standby
from mrlframe.systems.constructors import from_cut_sets, from_path_sets, k_of_n, parallel, series
from mrlframe.systems.given_states import ConditionalSystem
from mrlframe.systems.inversions import part_sf_from_k_of_n, part_sf_from_series
from mrlframe.systems.recurrences import KOfNRecurrence, ParallelRecurrence, k_of_n_recurrence, parallel_recurrence
from mrlframe.systems.shared_load import load_sharing
from mrlframe.systems.system import System

__all__ = [
    "ConditionalSystem",
    "KOfNRecurrence",
    "ParallelRecurrence",
    "System",
    "from_cut_sets",
    "from_path_sets",
    "k_of_n",
    "k_of_n_recurrence",
    "load_sharing",
    "parallel",
    "parallel_recurrence",
    "part_sf_from_k_of_n",
    "part_sf_from_series",
    "series",
    "standby",
]
