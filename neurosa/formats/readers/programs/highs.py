"""HiGHS as a parser of LP and MPS text, kept from dropping or changing any of it."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from neurosa.errors import LimitError, import_extra
from neurosa.formats.readers.programs.mixed import MixedProgram
from neurosa.formats.text import Text

MAX_CHARACTERS = 500_000_000
"""A file this long has some 40 million coefficients. Parsing takes ten bytes a character."""
_TINY = 1e-12
"""HiGHS drops coefficients of this size or less, and cannot be set to keep them."""
_MAGNIFIER = 2.0**900
"""This factor lifts tiny numbers to where HiGHS keeps them. A power of two changes no digit."""
_OPTIONS = {
    "log_to_console": False,
    "small_matrix_value": _TINY,
    "large_matrix_value": np.inf,
    "infinite_cost": np.inf,
    "infinite_bound": np.inf,
}
_NUMBER = re.compile(r"(?<![^\s+\-:\[])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_HARMLESS = re.compile(r"are summed|switching to fixed format|with spaces")
"""Warnings of HiGHS after which the model is still the file's."""
_DROPPED = "at/below tolerance"


def check_length(text: Text) -> None:
    if len(text.body) > MAX_CHARACTERS:
        raise LimitError(f"{text.source.name} is beyond the limit of {MAX_CHARACTERS:,} characters")


def parse(text: Text, suffix: str) -> MixedProgram:
    program, dropped = _parse(text, text.body, suffix)
    if dropped:
        lifted, dropped = _parse(text, _NUMBER.sub(_magnified, text.body), suffix)
        program.matrix = _restored(program.matrix, lifted.matrix)
        program.square = _restored(program.square, lifted.square)
    if dropped:
        text.source.notes.append(f"not used: terms that add up to {_TINY:g} or less")
    return program


def _magnified(number: re.Match[str]) -> str:
    value = float(number[0])
    # A quadratic term of LP is halved before HiGHS looks at its size.
    return repr(value * _MAGNIFIER) if 0 < value <= 2 * _TINY else number[0]


def _restored(kept: scipy.sparse.csr_array, lifted: scipy.sparse.csr_array) -> Any:
    return kept + (lifted - lifted * (kept != 0)) / _MAGNIFIER


def _parse(text: Text, body: str, suffix: str) -> tuple[MixedProgram, bool]:
    """The program, and whether HiGHS dropped tiny coefficients from it."""
    highspy = import_extra("highspy", "lp")
    highs, log = highspy.Highs(), []
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model{suffix}")  # HiGHS reads only files, and goes by their names
        path.write_bytes(f"{body}\n".encode(errors="replace"))
        try:
            status = highs.readModel(str(path))
        except (UnicodeError, RuntimeError, ValueError, IndexError) as error:
            raise text.error(None, f"HiGHS cannot read it ({error})") from None
    alarms = [m for m in log if m.startswith(("ERROR", "WARNING")) and not _HARMLESS.search(m)]
    faults = [m for m in alarms if m.startswith("ERROR") or _DROPPED not in m]
    if faults or status == highspy.HighsStatus.kError:
        message = next(iter(faults), ": it cannot be parsed").replace(str(path), "the file")
        place = re.search(r"--> the file:(\d+)", message)
        cause = " ".join(message.partition(":")[2].partition("\n")[0].split())
        advice = "".join(f"; {hint}" for hint in re.findall(r"= help: (.*)", message))
        raise text.error(int(place[1]) if place else None, f"HiGHS says: {cause}{advice}")
    return _program(highs.getModel()), bool(alarms)


def _program(model: Any) -> MixedProgram:
    lp, size = model.lp_, model.lp_.num_col_
    square = scipy.sparse.csr_array((size, size))
    if model.hessian_.dim_:
        # HiGHS holds Q, or its lower triangle, for the objective x'Qx / 2.
        held = _sparse(model.hessian_, (size, size))
        square = scipy.sparse.tril(held, -1).T + scipy.sparse.diags_array(held.diagonal() / 2)
    names = [None if name.startswith("HiGHS_R") else name for name in lp.row_names_]
    return MixedProgram(
        labels=list(lp.col_names_),
        kinds=np.array([kind.value for kind in lp.integrality_] or [0] * size, int),
        least=np.array(lp.col_lower_, float),
        most=np.array(lp.col_upper_, float),
        linear=np.array(lp.col_cost_, float),
        square=scipy.sparse.csr_array(square),
        offset=lp.offset_,
        maximize=lp.sense_.name == "kMaximize",
        matrix=_sparse(lp.a_matrix_, (lp.num_row_, size)),
        lower=np.array(lp.row_lower_, float),
        upper=np.array(lp.row_upper_, float),
        names=names or [None] * lp.num_row_,
    )


def _sparse(stored: Any, shape: tuple[int, int]) -> scipy.sparse.csr_array:
    layout = scipy.sparse.csr_array if stored.format_.name == "kRowwise" else scipy.sparse.csc_array
    arrays = np.array(stored.value_, float), np.array(stored.index_, np.int32), stored.start_
    return scipy.sparse.csr_array(layout(arrays, shape=shape))
