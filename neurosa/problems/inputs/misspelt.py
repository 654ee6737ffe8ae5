"""Tells a misspelt label from a variable that only constraints name on purpose."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Hashable, Sequence

_WORD, _WORD_OR_NUMBER = re.compile(r"[^\W\d_]+"), re.compile(r"[^\W\d_]+|-?\d+")
_COMPARISONS = 100_000
"""To compare so many pairs of words takes a few tenths of a second."""


def misspelt(
    own: Sequence[Hashable], new: Sequence[Hashable], rows: Sequence[Collection[Hashable]]
) -> tuple[Hashable, Hashable] | None:
    """A new label, and the objective's label that it resembles and that its row lacks.

    Labels such as y_3 beside x_3 are made on purpose. A slip has a word that is nearly one of the
    objective's, or differs in its punctuation or type alone, or is the one stray of its family.
    """
    words = {word for label in own for word in _WORD.findall(str(label))}
    folded = {word.casefold() for word in words}
    plain = {tuple(_WORD_OR_NUMBER.findall(str(label))) for label in own}
    strange = Counter(w for label in new for w in _WORD.findall(str(label)) if w not in words)
    tried = list(strange)[: 1 + _COMPARISONS // (1 + len(words))]
    like = {w: near for w in tried for near in difflib.get_close_matches(w.casefold(), folded, 1)}
    families = {word: near for word, near in like.items() if strange[word] > 1}
    slips = like.keys() - _side_by_side(families, [*own, *new], rows)
    suspects = [
        label
        for label in new
        if slips.intersection(_WORD.findall(str(label)))
        or (isinstance(label, str) and len(new) == 1 and not strange)
        or tuple(_WORD_OR_NUMBER.findall(str(label))) in plain
    ]
    unseen = dict.fromkeys(suspects[: 1 + _COMPARISONS // (1 + len(own))])
    for row in rows if unseen else ():
        for label in [label for label in row if label in unseen]:
            del unseen[label]
            lacked = {str(other).casefold(): other for other in own if other not in row}
            for near in difflib.get_close_matches(str(label).casefold(), lacked, 1):
                return label, lacked[near]
    return None


def _side_by_side(
    like: dict[str, str], labels: list[Hashable], rows: Sequence[Collection[Hashable]]
) -> set[str]:
    """The words that share a row with the word that they resemble, as Monday does with Sunday."""
    if not like:
        return set()
    words = {label: _WORD.findall(str(label)) for label in labels}
    meant = set()
    for row in rows:
        present = {word for label in row for word in words.get(label, ())}
        folded = {word.casefold() for word in present - like.keys()}
        meant |= {word for word in present if like.get(word) in folded}
    return meant
