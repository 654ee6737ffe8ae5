"""A problem as a run file holds it, with the forms that several kinds of problem share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from neurosa.problems.inputs.entries import Entries
from neurosa.problems.inputs.labelled import Labels
from neurosa.problems.inputs.polynomial import Products


class Packed(NamedTuple):
    """SciPy checks that every position is in range, which the kernels take on trust."""

    labels: Labels
    header: Mapping[str, Any]
    arrays: Mapping[str, Any]

    def matrix(self, name: str = "matrix") -> Any:
        """The dense matrix of this name if the file has one, or else its entries as a matrix.

        A constructor sorts the entries. Sums of fractions depend on their order, so a problem
        then takes `entries` in place of its own.
        """
        shape = (len(self.labels),) * 2
        if name in self.arrays:
            return np.reshape(self.arrays[name], shape)
        i, j, weight = (self.arrays[field] for field in Entries._fields)
        return scipy.sparse.coo_array((weight, (i, j)), shape=shape)

    def entries(self) -> Entries:
        self.matrix()
        return Entries(*(self.arrays[name] for name in Entries._fields))

    def products(self) -> Products | None:
        if "product_start" not in self.arrays:
            return None
        start, variable, weight = (self.arrays[f"product_{name}"] for name in Products._fields)
        stored, shape = (np.ones(len(variable)), variable, start), (len(weight), len(self.labels))
        scipy.sparse.csr_array(stored, shape=shape).check_format()
        return Products(start, variable, weight)


def prefixed(prefix: str, record: Any) -> dict[str, Any]:
    """The arrays of a named tuple, which may be None, under their names in a file."""
    return {} if record is None else {prefix + k: v for k, v in record._asdict().items()}
