"""Vertex colouring: a spin for each vertex and colour, and a one-hot sum for each vertex.

The colours on offer are as many as DSATUR needs, or `colours` if that is fewer. For the fewest
colours, each colour also has a spin that says it is in use, labelled (None, colour) in a recording.
"""

import itertools
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from neurosa.errors import InputError, LimitError
from neurosa.kernels.arrays import Counts, Indices, Spins
from neurosa.model.dense.grid import GridModel, check_couplings
from neurosa.model.ising import IsingModel
from neurosa.model.sums import Sums, terms
from neurosa.parts.checks import positive, whole
from neurosa.problems.base import Evaluation, Labels, read_state
from neurosa.problems.graph import GraphProblem, Neighbours, as_graph
from neurosa.problems.inputs.labelled import as_vector
from neurosa.problems.inputs.order import check_order
from neurosa.problems.inputs.states import check_known
from neurosa.problems.repair.colours import choose_colours, first_colours, saturate
from neurosa.problems.structured import StructuredProblem

MAX_COLOUR_SPINS = 30_000_000
"""There is a spin for each vertex and colour, and no model may have more spins than this."""


class Palette(NamedTuple):
    """A graph with the colours that have spins, and the colouring that a state stands for."""

    neighbours: Neighbours
    greedy: Counts
    """A colouring with no clash. An optimum needs no more colours than it has."""
    size: int
    is_fewest: bool
    """Whether the fewest colours are sought, and not the fewest clashes."""

    def grid(self, spins: Spins) -> Any:
        count = len(self.neighbours.start) - 1
        return spins[: count * self.size].reshape(count, self.size) > 0

    def colour(self, spins: Spins) -> Counts:
        """Of each vertex, in a repaired state."""
        return first_colours(self.grid(spins))

    def state(self, colour: Counts) -> Spins:
        vertex = np.flatnonzero(colour < self.size)  # a start state may have too many colours
        spins = np.full((len(colour) + self.is_fewest, self.size), -1, np.int8)
        spins[vertex, colour[vertex]] = spins[len(colour) :, colour[vertex]] = 1
        return spins.ravel()


class Colouring(GraphProblem, StructuredProblem):
    """Colour the vertices so that no edge joins two of one colour, with the fewest colours.

    Args:
        graph: as for `MaxCut`. Its weights are not used.
        colours: use at most so many, and minimise the number of clashing edges instead.
        penalty: fixes the weight of each constraint, which then does not adapt.

    The solution maps each vertex to a colour, counted from 0.
    """

    kind = "colouring"

    def __init__(
        self, graph: Any, colours: int | None = None, *, penalty: float | None = None
    ) -> None:
        super().__init__(as_graph(graph, edge_weights=False, vertex_weights=False), False)
        self.colours = None if colours is None else whole("colours", colours, 1)
        self.penalty = None if penalty is None else positive("penalty", penalty)

    @property
    def _quantity(self) -> str:  # type: ignore[override]
        return "colours" if self.colours is None else "clashes"

    def evaluate(self, solution: Any) -> Evaluation:
        """Score a colour for each vertex, by label or in order. Colours are any hashables.

        `broken` has the clashing edges; or, if `colours` was given and is exceeded, "colours".
        """
        colour = self._read_colours(solution, "the solution")
        used, (i, j) = len(np.unique(colour)), self._clashing(colour)
        if self.colours is not None:
            return Evaluation(len(i), used <= self.colours, ("colours",) * (used > self.colours))
        return Evaluation(used, not len(i), self._graph.label_pairs(i, j))

    @cached_property
    def _palette(self) -> Palette:
        """It sets the number of spins, so a change to it would make saved runs unreadable."""
        neighbours, count = self._graph.neighbours(), len(self.labels)
        order = np.argsort(np.random.PCG64(0).random_raw(count))
        greedy = saturate(neighbours, np.full(count, -1), order)
        enough = int(greedy.max(initial=-1)) + 1
        size = min(enough, self.colours or enough)
        return Palette(neighbours, greedy, size, is_fewest=self.colours is None)

    @property
    def _pair_labels(self) -> Labels:
        """None stands for any vertex: that pair says that its colour is in use."""
        owners = [*self.labels, *[None] * (self.colours is None)]
        return list(itertools.product(owners, range(self._palette.size)))

    def _encode(self) -> IsingModel:
        count, palette = len(self.labels), self._palette.size
        if (spins := count * palette) > MAX_COLOUR_SPINS:
            raise LimitError(
                f"{count:,} vertices with {palette:,} colours each take {spins:,} spins; the limit "
                f"is {MAX_COLOUR_SPINS:,}"
            )
        if not spins:
            return IsingModel.from_linear([])
        rows = np.ones(spins), np.arange(spins), np.arange(count + 1) * palette
        one_hot = scipy.sparse.csr_array(rows, shape=(count, spins + palette))
        return self._objective(terms.rows(one_hot, 1, 1, np.inf, self.penalty))

    def _encode_quadratic(self) -> IsingModel:
        if not isinstance(model := self._model, GridModel):
            return model
        count, palette = len(self.labels), self._palette.size
        check_couplings(model.rows.nnz * palette + count * palette * (palette - 1) // 2)
        # Some colour is held by at most 1 / palette of a vertex's neighbours.
        penalty = self.penalty or int(np.diff(self._palette.neighbours.start).max()) // palette + 2
        is_vertex = (np.arange(len(model.linear)) < count).astype(np.float64)
        rivals = np.triu(np.full((palette, palette), 2.0 * penalty), 1)
        products = (model.rows, model.columns), (scipy.sparse.diags_array(is_vertex), rivals)
        q = scipy.sparse.coo_array(sum(scipy.sparse.kron(a, b, "csr") for a, b in products))
        linear = model.linear - penalty * is_vertex[:, None]
        return IsingModel.from_qubo(linear.ravel(), q.row, q.col, q.data, penalty * count)

    def _objective(self, one_hot: Sums) -> GridModel:
        """Spin p * palette + c is up if vertex p has colour c. A clash costs 1.

        For the fewest colours, a last spin for each colour says that it is in use, and costs 1. So
        does each vertex of a colour that is not. Such a vertex, or one end of a clash, could be
        given a colour of its own, so no state costs less than the optimum.
        """
        count, (i, j, _) = len(self.labels), self._graph.edges
        weight, linear = np.ones(len(i)), np.zeros(count)
        if self.colours is None:
            cost = self.penalty or 1.0
            i, j = np.append(i, np.arange(count)), np.append(j, np.full(count, count))
            weight = cost * np.append(weight, -np.ones(count))
            linear = np.append(np.full(count, cost), 1.0)
        rows = scipy.sparse.coo_array((weight, (i, j)), shape=(len(linear),) * 2)
        same = scipy.sparse.eye_array(palette := self._palette.size)
        return GridModel(rows, same, linear[:, None].repeat(palette, axis=1), 0.0, one_hot)

    @property
    def _strict_model(self) -> IsingModel:
        """For the fewest colours a clash outweighs all of them, and the last spins do not count."""
        if self.colours is not None or not isinstance(model := self._model, GridModel):
            return self._model
        count, palette, (i, j, _) = len(self.labels), self._palette.size, self._graph.edges
        clashes = scipy.sparse.coo_array((np.full(len(i), palette + 1.0), (i, j)), model.rows.shape)
        grid = GridModel(clashes, model.columns, 0 * model.linear, palette, model.sums)
        holders = np.arange(count * palette).reshape(count, palette).T.ravel()
        unused = terms.clauses(model.size, count * np.arange(palette + 1), holders, True, -1, None)
        return IsingModel(grid.synapses, grid.offset, grid.sums)._with(unused)

    def _clashing(self, colour: Counts) -> tuple[Indices, Indices]:
        i, j, _ = self._graph.edges
        same = colour[i] == colour[j]
        return i[same], j[same]

    def _mend(self, spins: Spins, rng: np.random.Generator) -> Spins:
        neighbours, greedy, size, is_fewest = self._palette
        colour = choose_colours(neighbours, self._palette.grid(spins), rng)
        if is_fewest and len(self._clashing(colour)[0]):
            colour = saturate(neighbours, by_size(colour), rng.permutation(len(colour)))
            colour = colour if colour.max() < size else greedy
        return self._palette.state(colour)

    def _polish(self, spins: Spins) -> Spins | None:
        if self.colours is None or self._palette.greedy.max(initial=-1) >= self.colours:
            return None
        return self._palette.state(self._palette.greedy) if self._value(spins) else spins

    def _canonical(self, spins: Spins) -> Spins:
        return self._palette.state(_numbered(self._palette.colour(spins).tolist()))

    def _feasible(self, spins: Spins) -> bool:
        one_each = bool((self._palette.grid(spins).sum(axis=1) == 1).all())
        clashes = len(self._clashing(self._palette.colour(spins))[0])
        return one_each and (self.colours is not None or not clashes)

    def _decode(self, spins: Spins) -> dict[Hashable, int]:  # type: ignore[override]
        colour = _numbered(self._palette.colour(spins).tolist())
        return dict(zip(self.labels, colour.tolist(), strict=True))

    def _value(self, spins: Spins) -> float:
        if self.colours is None:
            return int(self._palette.grid(spins).any(axis=0).sum())
        return len(self._clashing(self._palette.colour(spins))[0])

    def _spins(self, state: Any) -> Spins:
        """A colour for each vertex, or the spins of an earlier result."""
        size = self._model.size
        if isinstance(state, list | np.ndarray) and len(state) == size != len(self.labels):
            return read_state(state, (), size)
        return self._palette.state(by_size(self._read_colours(state, "initial")))

    def _read_colours(self, given: Any, name: str) -> Counts:
        given = as_vector(given, name, self.labels)
        if is_labelled := isinstance(given, Mapping):
            check_known(given, self.labels, name)
            for label in self.labels:
                if label not in given:
                    raise InputError(f"{name} has no colour for {label!r}")
            given = [given[label] for label in self.labels]
        given = given.tolist() if isinstance(given, np.ndarray) else given
        is_list = isinstance(given, list | tuple | range) and len(given) == len(self.labels)
        if not is_list or not all(map(_is_colour, given)):
            raise InputError(f"{name} must give a colour to each of {len(self.labels)} vertices")
        colour = _numbered(given)
        if not is_labelled:
            check_order(colour, self.labels, name)
        return colour


def _is_colour(value: Any) -> bool:
    """A missing value, NaN or pandas' NA, does not equal itself."""
    return (
        isinstance(value, Hashable)
        and isinstance(same := value == value, bool | np.bool_)
        and bool(same)
    )


def by_size(colour: Counts) -> Counts:
    """The same classes, numbered from the largest down."""
    return np.argsort(np.argsort(-np.bincount(colour), kind="stable"))[colour]


def _numbered(colours: Any) -> Counts:
    """The same classes, numbered as they first appear."""
    number: dict[Hashable, int] = {}
    return np.array([number.setdefault(colour, len(number)) for colour in colours], np.int64)
