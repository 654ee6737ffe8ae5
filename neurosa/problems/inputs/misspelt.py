"""Tells a misspelt label from a variable that only constraints name on purpose."""

import difflib
import re
from collections.abc import Collection, Hashable, Iterable, Sequence

_WORD, _WORD_OR_NUMBER = re.compile(r"[^\W\d_]+"), re.compile(r"[^\W\d_]+|-?\d+")
_COMPARISONS = 100_000
"""To compare so many pairs of words takes a few tenths of a second."""


def misspelt(
    own: Sequence[Hashable], new: Sequence[Hashable], rows: Iterable[Collection[Hashable]]
) -> tuple[Hashable, Hashable] | None:
    """A new label, and the objective's label that it resembles and that its row lacks.

    Labels such as y_3 beside x_3 are made on purpose. A slip has a word that is nearly one of the
    objective's, or differs in its punctuation or type alone, or is the one stray of its family.
    """
    words = {word for label in own for word in _WORD.findall(str(label))}
    folded = {word.casefold() for word in words}
    plain = {tuple(_WORD_OR_NUMBER.findall(str(label))) for label in own}
    strange = dict.fromkeys(w for label in new for w in _WORD.findall(str(label)) if w not in words)
    tried = list(strange)[: 1 + _COMPARISONS // (1 + len(words))]
    slips = {word for word in tried if difflib.get_close_matches(word.casefold(), folded, 1)}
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
