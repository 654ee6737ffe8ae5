"""A checkpoint that release 0.2 left midway resumes, whichever search it was of."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from stored_searches import SEARCHES

from neurosa import solve

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("name", SEARCHES)
def test_it_resumes_alike_in_this_process_and_on_an_executor(name, tmp_path):
    (make, call), file = SEARCHES[name], STORED / f"checkpoint-2-{name}.npz"
    with np.load(file) as archive:
        saved = json.loads(archive["neurosa"].tobytes())
    problem, seen, (seconds, _, value) = make(), [], saved["trace"][-1]
    here = solve(
        problem, checkpoint=shutil.copy(file, tmp_path / "a"), progress=seen.append, **call
    )
    assert 0 < saved["done"] < seen[0].sweeps <= seen[-1].sweeps == call["sweeps"]
    assert here.seconds > seconds and here.updates > saved["counts"]["updates"]
    assert problem.evaluate(here.solution) == (pytest.approx(here.value), True, ())
    if "penalty" not in vars(problem) or problem.penalty is None:
        assert (here.value - value) * (1 if problem.maximize else -1) > -1e-9
    with ThreadPoolExecutor(2) as pool:
        there = solve(problem, checkpoint=shutil.copy(file, tmp_path / "b"), executor=pool, **call)
    assert np.array_equal(there.states, here.states) and np.array_equal(there.final, here.final)
