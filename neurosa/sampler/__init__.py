"""A dimod sampler that can stand in for dwave-samplers' SimulatedAnnealingSampler."""

import inspect
import math
import secrets
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from neurosa._call import MAX_REPLICAS
from neurosa._solve import solve
from neurosa.errors import InputError, KeywordError, import_extra, unknown
from neurosa.parts.checks import positive, whole
from neurosa.problems import Ising, Problem
from neurosa.problems.dimod_models import from_dimod
from neurosa.result import Result
from neurosa.sampler import betas

if TYPE_CHECKING:
    import dimod
else:
    dimod = import_extra("dimod", "dimod")

__all__ = ["NeuroSASampler"]

_DEFAULT_SWEEPS = 1000
"""This is the default of D-Wave's SimulatedAnnealingSampler."""
_READS_AT_ONCE = 128
"""A run can be interrupted after this many reads. It is fixed, so a seed repeats anywhere."""


class NeuroSASampler(dimod.Sampler, dimod.PolySampler, dimod.Initialized):
    """Samples dimod's models with NeuroSA networks, one for each read."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        names = list(inspect.signature(NeuroSASampler.sample).parameters)[2:-1]
        return {name: [] for name in names} | {"beta_schedule_type": ["beta_schedule_options"]}

    @property
    def properties(self) -> dict[str, Any]:
        return {"beta_schedule_options": betas.SHAPES}

    def sample(
        self,
        bqm: "dimod.BinaryQuadraticModel",
        beta_range: Any = None,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        num_sweeps_per_beta: int = 1,
        beta_schedule_type: str | None = None,
        seed: int | None = None,
        interrupt_function: Callable[[], bool] | None = None,
        beta_schedule: Any = None,
        initial_states: Any = None,
        initial_states_generator: str = "random",
        randomize_order: bool = False,
        proposal_acceptance_criteria: str = "Metropolis",
        *,
        time_limit: float | None = None,
        target: float | None = None,
        backend: Any = None,
        threads: int | None = None,
        **unexpected: Any,
    ) -> "dimod.SampleSet":
        """Return the best state that each read met, or at a fixed beta its last.

        Args:
            beta_range: the first and last inverse temperature, which may be infinite. By default
                they are fitted to the model.
            num_reads: how many networks run; by default 1, or one for each initial state.
            num_sweeps: the budget of each read; by default 1000, or what `time_limit` allows.
            beta_schedule_type: "fowler-nordheim", the default with no `beta_range`; "geometric",
                the default with one; "linear"; or "custom", with `beta_schedule` and
                `num_sweeps_per_beta`.
            seed: from 0 to 2^64 - 1.
            interrupt_function: called after each read. If it returns true, the reads so far are
                returned. Reads are then made in batches, which share a `time_limit` equally.
            initial_states, initial_states_generator: as in dimod.
            randomize_order: use the `random` arbiter.
            time_limit, backend, threads: as in `neurosa.solve`.
            target: all reads stop when one reaches this energy, offset included.

        The sample set's `info` has `beta_range`, `beta_schedule_type`, `timing`, `seed`, `stop`,
        `annealer`, and the `num_sweeps` that were really done.
        """
        began = time.perf_counter_ns()
        for name in unexpected:
            raise KeywordError(unknown("keyword", name, self.parameters))
        if not isinstance(bqm, dimod.BinaryQuadraticModel | dimod.BinaryPolynomial):
            raise KeywordError(f"sample needs a BinaryQuadraticModel, not {type(bqm).__name__}")
        if str(proposal_acceptance_criteria).lower() != "metropolis":
            raise InputError('proposal_acceptance_criteria must be "Metropolis"')
        if not (interrupt_function is None or callable(interrupt_function)):
            raise KeywordError("interrupt_function must be a function")
        reads = None if num_reads is None else whole("num_reads", num_reads, 1, MAX_REPLICAS)
        sweeps = None if num_sweeps is None else whole("num_sweeps", num_sweeps)
        seed = _seed(seed)
        time_limit = None if time_limit is None else positive("time_limit", time_limit)
        planned = min(sweeps or _DEFAULT_SWEEPS, _DEFAULT_SWEEPS)
        annealer = betas.annealer_of(beta_range, beta_schedule_type, beta_schedule, planned)
        per_beta = whole("num_sweeps_per_beta", num_sweeps_per_beta, 1)
        if sweeps is None and beta_schedule is not None:
            sweeps = len(beta_schedule) * per_beta
        elif sweeps is None and time_limit is None:
            sweeps = _DEFAULT_SWEEPS

        is_quadratic = isinstance(bqm, dimod.BinaryQuadraticModel)
        problem = Ising(bqm) if is_quadratic else from_dimod(bqm)
        initial = None
        if initial_states is not None or initial_states_generator != "random":
            blank = dimod.BinaryQuadraticModel(dict.fromkeys(problem.labels, 0), {}, bqm.vartype)
            initial = self._start(blank, initial_states, initial_states_generator, reads, seed)
        reads = (reads or 1) if initial is None else len(initial)
        keywords = {
            "backend": backend,
            "arbiter": "random" if randomize_order else None,
            "annealer": annealer,
            "sweeps": sweeps,
            "target": target,
            "threads": threads,
        }
        results, kept = _run(
            problem, reads, initial, seed, time_limit, interrupt_function, keywords
        )

        solved, last = time.perf_counter_ns(), results[-1]
        fixed = betas.is_fixed(beta_range, beta_schedule)
        spins = np.concatenate([each.final if fixed else each.states for each in results])[:kept]
        samples = spins if bqm.vartype is dimod.SPIN else (spins + 1) // 2, list(problem.labels)
        used = last.settings["annealer"]
        info = {
            "seed": seed,
            "stop": "interrupted" if kept < reads and last.stop == "budget" else last.stop,
            "num_sweeps": last.settings["sweeps"],
            "annealer": used,
            "beta_range": betas.range_of(annealer, used) if beta_range is None else beta_range,
            "beta_schedule_type": beta_schedule_type
            or (used["name"] if beta_range is None else "geometric"),
        }
        sampleset = dimod.SampleSet.from_samples(samples, bqm.vartype, bqm.energies(samples), info)
        sampleset.info["timing"] = _timing(began, solved, results)
        return sampleset

    def sample_poly(
        self, polynomial: "dimod.BinaryPolynomial", **keywords: Any
    ) -> "dimod.SampleSet":
        """`sample` for terms of any order, each of which is a sum neuron."""
        if not isinstance(polynomial, dimod.BinaryPolynomial):
            kind = type(polynomial).__name__
            raise KeywordError(f"sample_poly needs a BinaryPolynomial, not {kind}")
        return self.sample(polynomial, **keywords)

    def sample_cqm(
        self,
        cqm: "dimod.ConstrainedQuadraticModel",
        time_limit: float | None = None,
        *,
        num_reads: int | None = None,
        num_sweeps: int | None = None,
        seed: int | None = None,
        target: float | None = None,
        penalty: float | None = None,
        backend: Any = None,
        threads: int | None = None,
        **unexpected: Any,
    ) -> "dimod.SampleSet":
        """Return each replica's best state, with `is_feasible` and `is_satisfied`.

        This is the search of `neurosa.solve`, with its defaults, so the reads are not independent.
        """
        began = time.perf_counter_ns()
        for name in unexpected:
            known = list(inspect.signature(NeuroSASampler.sample_cqm).parameters)[2:-1]
            raise KeywordError(unknown("keyword", name, known))
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            kind = type(cqm).__name__
            raise KeywordError(f"sample_cqm needs a ConstrainedQuadraticModel, not {kind}")
        has_spins = any(cqm.vartype(label) is dimod.SPIN for label in cqm.variables)
        problem = from_dimod(cqm.spin_to_binary() if has_spins else cqm, penalty)
        result = solve(
            problem,
            backend=backend,
            sweeps=None if num_sweeps is None else whole("num_sweeps", num_sweeps),
            time_limit=time_limit,
            target=target,
            replicas=None if num_reads is None else whole("num_reads", num_reads, 1, MAX_REPLICAS),
            seed=_seed(seed),
            threads=threads,
        )
        solved, labels = time.perf_counter_ns(), list(problem.labels)
        is_spin = np.array([cqm.vartype(label) is dimod.SPIN for label in labels], bool)
        samples = np.where(is_spin, result.states, (result.states + 1) // 2), labels
        info = {"seed": result.seed, "stop": result.stop, "num_sweeps": result.settings["sweeps"]}
        sampleset = dimod.SampleSet.from_samples_cqm(samples, cqm, info=info)
        sampleset.info["timing"] = _timing(began, solved, [result])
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


def _seed(seed: int | None) -> int:
    return secrets.randbits(31) if seed is None else whole("seed", seed, most=2**64 - 1)


def _run(
    problem: Problem,
    reads: int,
    initial: Any,
    seed: int,
    time_limit: float | None,
    interrupt: Callable[[], bool] | None,
    keywords: dict[str, Any],
) -> tuple[list[Result], int]:
    """Batches of reads, and how many of their reads count. `interrupt` is asked after each read."""
    width = reads if interrupt is None else _READS_AT_ONCE
    seconds = None if time_limit is None else time_limit / math.ceil(reads / width)
    later_seeds, results = np.random.PCG64(seed), []
    for first in range(0, reads, width):
        last = min(first + width, reads)
        result = solve(
            problem,
            replicas=last - first,
            merge=False,
            initial=None if initial is None else initial[first:last],
            seed=int(later_seeds.random_raw()) if first else seed,
            time_limit=seconds,
            **keywords,
        )
        results.append(result)
        if interrupt is None or result.stop != "budget":
            break
        for finished in range(first + 1, last + 1):
            if interrupt():
                return results, finished
    return results, last


def _timing(began: int, solved: int, results: list[Result]) -> dict[str, int]:
    sampling = round(sum(result.seconds for result in results) * 1e9)
    return {
        "preprocessing_ns": solved - began - sampling,
        "sampling_ns": sampling,
        "postprocessing_ns": time.perf_counter_ns() - solved,
    }
