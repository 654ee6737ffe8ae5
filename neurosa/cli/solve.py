"""neurosa solve"""


def solve(source: str) -> None:
    """Load a problem and describe it."""
    from neurosa import load

    print(load(source))
