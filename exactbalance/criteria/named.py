"""Any criterion by its name, for `score` and `bench`."""

from collections.abc import Mapping
from typing import Any, TypedDict

from exactbalance.criteria.blockmodel import RelaxedBalance
from exactbalance.criteria.coalitions import Coalitions
from exactbalance.criteria.criterion import Criterion
from exactbalance.criteria.ising import Ising
from exactbalance.criteria.maxcut import MaxCut
from exactbalance.criteria.modularity import Modularity
from exactbalance.criteria.qubo import Qubo
from exactbalance.errors import InputError, flag
from exactbalance.support.checks import one_of

CRITERIA = {
    each.name: each for each in (Criterion, RelaxedBalance, Modularity, Coalitions, Ising, Qubo, MaxCut)
}


class CriterionOptions(TypedDict, total=False):
    """The keywords of the criteria's own functions."""

    image: Any
    column_k: int | None
    resolution: float | None
    negative_resolution: float | None
    cpm: bool
    sizes: Any
    fields: Any
    convention: str | None
    maximise: bool


def kind_of(name: str | None, options: Mapping[str, Any]) -> type[Criterion]:
    """Refuse an option that belongs to another criterion."""
    one_of("--criterion", name or Criterion.name, CRITERIA)
    kind = CRITERIA[name or Criterion.name]
    for key, value in options.items():
        owners = [each.name for each in CRITERIA.values() if key in each.keywords]
        if owners and kind.name not in owners and value is not None and value is not False:
            raise InputError(f"{flag(key)} belongs to --criterion {' or '.join(owners)}, not to {kind.name}")
    return kind
