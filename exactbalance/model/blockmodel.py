"""The answer to a question of relaxed balance."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from exactbalance.model.exact import Number, shown
from exactbalance.model.result import Result
from exactbalance.model.view import Row, Table, standing_text


@dataclass(frozen=True, eq=False, kw_only=True)
class Blockmodel(Result):
    """A `Result` under relaxed balance. Its objective is the weight of the ties that lack their block's sign.

    Attributes
    ----------
    image
        The sign of each block, from the row's cluster to the column's: 1, -1, or 0 for a free block without ties.
        With ``column_k``, its rows are the first clusters, and its columns the others.
    positive_weights, negative_weights
        The total magnitude of each kind of tie in each block.
    negative_within, positive_between
        The negative weight in positive blocks, and the positive weight in negative ones.
    clusters
        In the order of the image, if one was given.
    """

    image: list[list[int]]
    positive_weights: list[list[Number]] = field(repr=False)
    negative_weights: list[list[Number]] = field(repr=False)

    @property
    def _quantity(self) -> str:
        return "cost"

    @property
    def _first_column(self) -> int:
        """The cluster of the image's first column."""
        return len(self.clusters) - len(self.image[0]) if self.image else 0

    def _summary(self) -> str:
        text = standing_text(self, self._quantity, self.objective)
        if self.clusters:
            text += f" That is {faults_text(self)}."
        if self.optima:
            text += f" Optimal partitions: {'' if self.complete else 'at least '}{len(self.optima):,}."
        return text

    def _image_rows(self) -> Iterator[Row]:
        yield "from", *(f"to {self._first_column + at + 1}" for at in range(len(self.image[0])))
        for at, row in enumerate(
            zip(self.image, self.positive_weights, self.negative_weights, strict=True), 1
        ):
            cells = zip(*row, strict=True)
            yield at, *(f"{'0+-'[sign]} (+{shown(plus)} -{shown(minus)})" for sign, plus, minus in cells)

    def _tables(self) -> Iterator[Table]:
        if self.clusters:
            yield "The image: each block's sign, and its positive and negative weight", self._image_rows()
        yield from super()._tables()


def faults_text(found: Blockmodel) -> str:
    return (
        f"{shown(found.negative_within)} negative in positive blocks + "
        f"{shown(found.positive_between)} positive in negative blocks"
    )
