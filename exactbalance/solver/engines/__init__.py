"""The exact methods, each a folder that follows `search.Engine`; and what is settled before any of them is loaded."""

from exactbalance.model.encoding import INT64_CEILING, Precision
from exactbalance.solver.search import FLOAT_CEILING

QUICKEST = "doll"  # On a small problem.
PILOTS = (
    "doll",
    "planar",
)  # Each has a function `pilot`, which settles what is easy for it ahead of all stages.
PACKER = "cut"  # A result names this one for what the stages prove.
SMALL = 30  # Up to this many nodes, an engine is quicker than the stages ahead of it.
TAKE_SMALL_AS_THEY_ARE = ("doll", "columns", "planar", "cpsat", "ilp")


def precision_for(engine: str, nodes: int) -> Precision:
    """Keep weights exact as long as the engines that suit the size can take them."""
    is_small = nodes <= SMALL
    total = INT64_CEILING if is_small or engine == "doll" else FLOAT_CEILING
    return Precision(total, every_digit=is_small, largest=10**6 if engine == "ilp" else None)
