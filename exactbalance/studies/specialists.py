"""Methods that belong to one criterion, and dimod's samplers. Each is called with the `Criterion` itself."""

import inspect
from functools import lru_cache, partial
from typing import Any

import numpy as np

from exactbalance.criteria.blockmodel import RelaxedBalance
from exactbalance.criteria.criterion import Criterion
from exactbalance.criteria.modularity import Modularity
from exactbalance.errors import InputError, quoted
from exactbalance.model.network import Network, model_of, ties_of, with_signs
from exactbalance.model.question import Question
from exactbalance.support.arrays import Ints
from exactbalance.support.checks import whole_number
from exactbalance.support.clock import off_the_clock

CRITERION_OF = {"leiden": "modularity", "louvain": "modularity", "relocation": "blockmodel"}


def leiden(criterion: Modularity, question: Question, seed: int, *, iterations: int = 2) -> list[int]:
    """igraph's Leiden method (Traag, Waltman and van Eck 2019). It draws from Python's generator, which is seeded."""
    with off_the_clock():
        graph = _igraph(criterion)
    found = graph.community_leiden(
        "CPM" if criterion.is_cpm else "modularity",
        "weight",
        float(criterion.resolution),
        n_iterations=iterations,
    )
    return list(found.membership)


def louvain(criterion: Modularity, question: Question, seed: int) -> Any:
    """networkx's Louvain method (Blondel, Guillaume, Lambiotte and Lefebvre 2008)."""
    if criterion.is_cpm:
        raise InputError("networkx's Louvain method has no constant Potts model; leiden has")
    with off_the_clock():
        import networkx as nx

        graph = _networkx(criterion)
    return nx.community.louvain_communities(graph, resolution=float(criterion.resolution), seed=seed)


def relocation(criterion: RelaxedBalance, question: Question, seed: int, *, restarts: int = 1) -> Ints:
    """Doreian and Mrvar's (2009) local search: from a random partition, move and swap nodes while that helps."""
    with off_the_clock():
        mover = criterion.mover(question, seed)
    found = (mover.relocated(mover.start()) for _ in range(whole_number("restarts", restarts)))
    return min(found, key=criterion.blocks(question).cost)


def _unsigned(criterion: Modularity) -> Network:
    network = with_signs(criterion.network, bool(criterion.options.get("signs")))
    if ties_of(network).negative.any() and not criterion.is_cpm:
        raise InputError("this method takes no negative ties")
    return network


@lru_cache(maxsize=2)
def _networkx(criterion: Modularity) -> Any:
    return _unsigned(criterion).to_networkx()


@lru_cache(maxsize=2)
def _igraph(criterion: Modularity) -> Any:
    try:
        import igraph
    except ImportError:
        raise InputError("leiden needs the package igraph: pip install igraph") from None
    network = _unsigned(criterion)
    ties = ties_of(network)
    back = ties.only(ties.both_ways(network.directed) & network.directed)
    ends = np.column_stack((np.r_[ties.source, back.target], np.r_[ties.target, back.source]))
    weights = {"weight": np.r_[ties.floats(), back.floats()].tolist()}
    return igraph.Graph(len(network.nodes), ends.tolist(), network.directed, edge_attrs=weights)


def as_sampler(given: Any, settings: dict[str, Any]) -> "Sampler | None":
    """Recognise a sampler of dimod's: its class, an instance, or the method ``sample``, with any keywords bound."""
    settings = (given.keywords if isinstance(given, partial) else {}) | settings
    given = given.func if isinstance(given, partial) else given
    sampler = getattr(given, "__self__", given) if getattr(given, "__name__", None) == "sample" else given
    is_sampler = all(hasattr(sampler, name) for name in ("sample", "sample_ising", "parameters"))
    return Sampler(sampler, settings) if is_sampler else None


class Sampler:
    """A run is one call of ``sample``, and its answer the best of the samples."""

    def __init__(self, given: Any, settings: dict[str, Any]) -> None:
        self._sampler: Any
        self.kind = given if inspect.isclass(given) else type(given)
        self.name: str = self.kind.__name__
        try:
            self._sampler = given() if inspect.isclass(given) else given
        except Exception as error:
            raise InputError(f"{self.name} cannot be made: {type(error).__name__}: {error}") from None
        self._settings, self.spelt = settings, f"{self.name} {sorted(settings.items())}"
        for key in settings:
            if key == "seed" or key not in self._sampler.parameters:
                known = ", ".join(each for each in self._sampler.parameters if each != "seed")
                raise InputError(
                    f"{self.name} has no setting {quoted(key)}" + f"; it takes {known}" * bool(known)
                )

    def __call__(self, criterion: Criterion, question: Question, seed: int) -> list[int]:
        if 2 not in (question.k, question.max_k) or isinstance(criterion, RelaxedBalance):
            raise InputError("a sampler has two values for each node, so it needs --max-k 2")
        with off_the_clock():
            model = _model(criterion).copy()
        seeded = {"seed": seed} if "seed" in self._sampler.parameters else {}
        best = self._sampler.sample(model, **seeded, **self._settings).first.sample
        return [int(best[at] > 0) for at in range(len(criterion.network.nodes))]


@lru_cache(maxsize=2)
def _model(criterion: Criterion) -> Any:
    """Return an Ising model of the positions whose energy differs as the criterion does, so that temperatures fit."""
    import dimod

    ties, first = ties_of(criterion.searched), int(criterion.anchored)
    energy = getattr(criterion, "energy", None)
    biases = -ties.floats() * abs(float(energy.scale if energy else 1)) / 2
    (low, high), fields = (
        np.sort([ties.source, ties.target], axis=0) - first,
        np.zeros(len(criterion.network.nodes)),
    )
    np.add.at(fields, high[low < 0], biases[low < 0])
    pairs = low[low >= 0], high[low >= 0], biases[low >= 0]
    model = dimod.BinaryQuadraticModel.from_numpy_vectors(fields, pairs, 0, "SPIN")
    terms = model_of(criterion.network)
    return model.change_vartype("BINARY") if terms and not terms.spin else model
