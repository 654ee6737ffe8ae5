"""Solve a benchmark, a networkx graph and a QUBO."""

import networkx

import neurosa

problem = neurosa.load("G15")
result = neurosa.solve(problem, sweeps=2000, seed=1)
print(f"G15: cut {result.value}, where the best known is {problem.best_known}")

families = networkx.florentine_families_graph()
result = neurosa.solve(neurosa.IndependentSet(families), seed=1)
print(f"{result.value} families with no marriage between them: {sorted(result.solution)}")

# Choose one of three options: each is rewarded, and any two together cost more.
qubo = {("a", "a"): -1, ("b", "b"): -3, ("c", "c"): -2, ("a", "b"): 5, ("a", "c"): 5, ("b", "c"): 5}
result = neurosa.solve(neurosa.QUBO(qubo), seed=1)
print(f"QUBO: {result.solution} has the value {result.value}")
