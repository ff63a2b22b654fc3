"""Pictures of results. `figure` draws all that suit one. Each other function draws on an axis, and returns it."""

from exactbalance.plot.census import triads
from exactbalance.plot.curves import sweep, trajectory
from exactbalance.plot.figures import figure
from exactbalance.plot.findings.balance import balance
from exactbalance.plot.findings.comparison import comparison
from exactbalance.plot.findings.cores import cores
from exactbalance.plot.findings.costs import costs
from exactbalance.plot.findings.flow import flow
from exactbalance.plot.findings.null_distribution import null_distribution
from exactbalance.plot.landscapes import landscape
from exactbalance.plot.networks import network
from exactbalance.plot.sorted_matrix import block_image, matrix
from exactbalance.plot.studies import gaps, success

__all__ = [
    "balance",
    "block_image",
    "comparison",
    "cores",
    "costs",
    "figure",
    "flow",
    "gaps",
    "landscape",
    "matrix",
    "network",
    "null_distribution",
    "success",
    "sweep",
    "trajectory",
    "triads",
]
