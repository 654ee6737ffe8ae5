"""The rows of a suite as text."""

from collections.abc import Sequence
from statistics import fmean

from neurosa.bench.trial import GAPS, TIMEOUTS, Row
from neurosa.gset.catalogue import REMARKS


def describe(row: Row) -> str:
    """One line as a trial ends."""
    line = f"{row['instance']} {row['solver']} seed {row['seed']}: {row['value']}"
    if row["gap"] < 0:
        return f"{line}, ABOVE the best known {row['best_known']}; checked, see {row['solution']}"
    if row["gap"] == 0:
        return f"{line}, the best known, after {row['seconds_to_best']:.3g} s"
    return f"{line}, {row['gap']} short of the best known"


def summarise(rows: Sequence[Row], with_scores: bool) -> str:
    """A table of each solver's best value on each instance, then each solver's totals."""
    solvers = list(dict.fromkeys(row["solver"] for row in rows))
    best: dict[str, dict[str, Row]] = {}
    for row in rows:
        found = best.setdefault(row["instance"], {})
        found[row["solver"]] = max(found.get(row["solver"], row), row, key=lambda r: r["value"])
    table = [["instance", "best known", "paper", *solvers]]
    for name, found in best.items():
        first = next(iter(found.values()))
        values = [_with_gap(found[solver]) if solver in found else "-" for solver in solvers]
        table.append([name, str(first["best_known"]), str(first["paper"] or "-"), *values])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
    lines += [f"note: {REMARKS[name]}" for name in best if name in REMARKS]
    for solver in solvers:
        own = [row for row in rows if row["solver"] == solver]
        lines += ["", _totals(solver, own), *(_scores(own) if with_scores else [])]
    return "\n".join(lines)


def _with_gap(row: Row) -> str:
    return f"{row['value']} ({-row['gap']:+})" if row["gap"] else str(row["value"])


def _totals(solver: str, rows: Sequence[Row]) -> str:
    reached = sum(row["gap"] <= 0 for row in rows)
    behind = sum((row["gap_to_paper"] or 0) > 0 for row in rows)
    gaps = [row["bks_gap"] for row in rows]
    return (
        f"{solver}: {reached} of {len(rows)} runs reach the best known; mean gap "
        f"{fmean(gaps):.3%}, worst {max(gaps):.3%}; {behind} below the paper"
    )


def _scores(rows: Sequence[Row]) -> list[str]:
    lines = []
    for timeout in TIMEOUTS:
        gaps = [row[f"bks_gap_at_{timeout}s"] for row in rows]
        if None not in gaps:
            lines.append(f"  mean BKS-gap after {timeout} s: {fmean(gaps):.2%}")
    for gap in GAPS:
        if times := [t for row in rows if (t := row[f"seconds_to_gap_{gap}"]) is not None]:
            share = f"{len(times)} of {len(rows)} runs"
            lines.append(f"  time to a BKS-gap of {gap}: mean {fmean(times):.3g} s in {share}")
    return lines
