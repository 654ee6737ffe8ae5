"""A dimod sampler that can stand in for dwave-samplers' SimulatedAnnealingSampler."""

import dataclasses
import inspect
import secrets
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse

from neurosa._arrays import Floats
from neurosa._checks import positive, real, whole
from neurosa._parts import choose
from neurosa._solve import MAX_REPLICAS, solve
from neurosa.annealers import ANNEALERS, Annealer, Exponential, Reciprocal
from neurosa.errors import InputError, KeywordError, import_extra, unknown
from neurosa.problems import Ising

if TYPE_CHECKING:
    import dimod
else:
    dimod = import_extra("dimod", "dimod")

__all__ = ["NeuroSASampler"]

_DEFAULT_SWEEPS = 1000
"""SimulatedAnnealingSampler's."""
_SCHEDULES = {"geometric": Exponential, "linear": Reciprocal}
_SHAPES = {annealer.name: shape for shape, annealer in _SCHEDULES.items()}
_HOTTEST = 1e-9
"""A beta of 0 has no temperature, so it stands for this share of the largest beta."""


class NeuroSASampler(dimod.Sampler, dimod.Initialized):
    """Samples a binary quadratic model with independent NeuroSA networks, one for each read."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        names = list(inspect.signature(NeuroSASampler.sample).parameters)[2:-1]
        return {name: [] for name in names} | {"beta_schedule_type": ["beta_schedule_options"]}

    @property
    def properties(self) -> dict[str, Any]:
        return {"beta_schedule_options": (*_SCHEDULES, "custom")}

    def sample(
        self,
        bqm: "dimod.BinaryQuadraticModel",
        beta_range: Any = None,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        *,
        num_sweeps_per_beta: int = 1,
        beta_schedule_type: str | None = None,
        beta_schedule: Any = None,
        seed: int | None = None,
        initial_states: Any = None,
        initial_states_generator: str = "random",
        randomize_order: bool = False,
        proposal_acceptance_criteria: str = "Metropolis",
        interrupt_function: Callable[[], bool] | None = None,
        time_limit: float | None = None,
        target: float | None = None,
        backend: Any = None,
        threads: int | None = None,
        **unexpected: Any,
    ) -> "dimod.SampleSet":
        """Return the best state that each read met. docs/dimod.md describes the keywords.

        With no beta keyword, the Fowler-Nordheim schedule is fitted to the model. `time_limit`,
        `target` (an energy), `backend` and `threads` are those of `neurosa.solve`.
        """
        began = time.perf_counter_ns()
        for name in unexpected:
            raise KeywordError(unknown("keyword", name, self.parameters))
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise KeywordError(f"sample needs a BinaryQuadraticModel, not {type(bqm).__name__}")
        if str(proposal_acceptance_criteria).lower() != "metropolis":
            raise InputError('proposal_acceptance_criteria must be "Metropolis"')
        if not (interrupt_function is None or callable(interrupt_function)):
            raise KeywordError("interrupt_function must be a function")
        reads = None if num_reads is None else whole("num_reads", num_reads, 1, MAX_REPLICAS)
        sweeps = None if num_sweeps is None else whole("num_sweeps", num_sweeps)
        seed = secrets.randbits(31) if seed is None else whole("seed", seed, most=2**64 - 1)
        annealer = _annealer(beta_range, beta_schedule_type, beta_schedule)
        per_beta = whole("num_sweeps_per_beta", num_sweeps_per_beta, 1)
        if sweeps is None and isinstance(annealer, _Steps):
            sweeps = len(annealer.betas) * per_beta
        elif sweeps is None and time_limit is None:
            sweeps = _DEFAULT_SWEEPS

        variables = list(bqm.variables)
        problem, offset = _as_ising(bqm, variables)
        initial = None
        if initial_states is not None or initial_states_generator != "random":
            initial = self._start(bqm, initial_states, initial_states_generator, reads, seed)

        def poll(_: Any) -> None:
            if interrupt_function and interrupt_function():
                raise KeyboardInterrupt

        result = solve(
            problem,
            backend=backend,
            arbiter="random" if randomize_order else None,
            annealer=annealer,
            sweeps=sweeps,
            time_limit=time_limit,
            target=None if target is None else real("target", target) - offset,
            replicas=(reads or 1) if initial is None else len(initial),
            merge=False,
            initial=initial,
            seed=seed,
            threads=threads,
            progress=poll,
        )
        solved, sampling = time.perf_counter_ns(), round(result.seconds * 1e9)
        states = result.states if bqm.vartype is dimod.SPIN else (result.states + 1) // 2
        used = result.settings["annealer"]
        info = {
            "seed": seed,
            "stop": result.stop,
            "num_sweeps": result.settings["sweeps"],
            "annealer": used,
            "beta_range": _beta_range(annealer, used) if beta_range is None else beta_range,
            "beta_schedule_type": beta_schedule_type or _SHAPES.get(used["name"], used["name"]),
        }
        sampleset = dimod.SampleSet.from_samples_bqm((states, variables), bqm, info=info)
        sampleset.info["timing"] = {
            "preprocessing_ns": solved - began - sampling,
            "sampling_ns": sampling,
            "postprocessing_ns": time.perf_counter_ns() - solved,
        }
        return sampleset

    def _start(self, bqm: Any, given: Any, generator: Any, reads: int | None, seed: int) -> Any:
        """A row of start values for each read, filled out by dimod's own rules."""
        try:
            states = self.parse_initial_states(
                bqm, given, generator, reads, seed % 2**32, copy_always=True
            ).initial_states
        except (TypeError, ValueError) as error:
            raise InputError(f"initial_states: {error}") from error
        return states.record.sample[:, [states.variables.index(v) for v in bqm.variables]]


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Steps(Annealer):
    """dimod's custom schedule: an equal share of the budget at each beta."""

    name = "beta-schedule"

    betas: tuple[float, ...]

    def _cool(self, fraction: Floats) -> Floats:
        steps = np.minimum((fraction * len(self.betas)).astype(np.int64), len(self.betas) - 1)
        return 1 / (2 * np.array(self.betas)[steps])


def _annealer(beta_range: Any, shape: str | None, beta_schedule: Any) -> Annealer | None:
    """The network samples exp(-H/2T), so dimod's beta is 1/2T."""
    if (shape == "custom") != (beta_schedule is not None):
        raise InputError('beta_schedule and beta_schedule_type="custom" go together')
    if shape == "custom":
        return _Steps(betas=_betas("beta_schedule", beta_schedule))
    if shape is not None and shape not in _SCHEDULES:
        raise InputError(unknown("beta_schedule_type", shape, (*_SCHEDULES, "custom")))
    if beta_range is None:
        return None if shape is None else _SCHEDULES[shape]()
    betas = _betas("beta_range", beta_range)
    if len(betas) != 2:
        raise InputError(f"beta_range must have two values, not {len(betas)}")
    if shape != "linear":
        positive("each beta of a geometric beta_range", min(beta_range))
    return _SCHEDULES[shape or "geometric"](1 / (2 * betas[0]), 1 / (2 * betas[1]))


def _beta_range(given: Annealer | None, used: dict[str, Any]) -> list[float]:
    """The first beta, and the last before any quench."""
    annealer = given if isinstance(given, _Steps) else choose(Annealer, used, ANNEALERS)
    return (1 / (2 * annealer._cool(np.array([0.0, 1.0])))).tolist()


def _betas(name: str, given: Any) -> tuple[float, ...]:
    if np.ndim(given) != 1 or not len(given):
        raise InputError(f"{name} must be a sequence of numbers")
    betas = [real(f"each beta of {name}", beta, 0) for beta in given]
    least = _HOTTEST * (max(betas) or _HOTTEST)
    return tuple(beta or least for beta in betas)


def _as_ising(bqm: Any, variables: list[Any]) -> tuple[Ising, float]:
    """The model over spins in this order, and its constant. Converted in double precision."""
    spins = dimod.BinaryQuadraticModel(bqm, dtype=np.float64).change_vartype(dimod.SPIN)
    fields, (i, j, couplings), offset = spins.to_numpy_vectors(variables)
    matrix = scipy.sparse.coo_array((couplings, (i, j)), shape=(len(variables),) * 2)
    return Ising(fields, matrix), float(offset)
