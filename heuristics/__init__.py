"""The methods of the balance literature, one a file. None proves anything: `exactbalance.bench` measures them.

Partition heuristics move the nodes and return a `Found`. Dynamics move the ties and return an `Evolution`.
"""

from exactbalance.heuristics.annealing import annealing
from exactbalance.heuristics.constrained_triad import constrained_triad
from exactbalance.heuristics.continuous import continuous
from exactbalance.heuristics.doreian_mrvar import doreian_mrvar
from exactbalance.heuristics.eigenvector import eigenvector
from exactbalance.heuristics.found import Found
from exactbalance.heuristics.genetic import genetic
from exactbalance.heuristics.girvan_newman import girvan_newman
from exactbalance.heuristics.hummon_doreian import hummon_doreian
from exactbalance.heuristics.local_triad import local_triad
from exactbalance.heuristics.population import population
from exactbalance.heuristics.steepest_descent import steepest_descent
from exactbalance.heuristics.tabu import tabu
from exactbalance.heuristics.wang_thorngate import wang_thorngate
from exactbalance.model.evolution import Evolution

__all__ = [
    "Evolution",
    "Found",
    "annealing",
    "constrained_triad",
    "continuous",
    "doreian_mrvar",
    "eigenvector",
    "genetic",
    "girvan_newman",
    "hummon_doreian",
    "local_triad",
    "population",
    "steepest_descent",
    "tabu",
    "wang_thorngate",
]
