from unittest import mock

from hypothesis import given
from hypothesis import strategies as st

from neurosa.formats import labels

LABELS = st.sampled_from(["", "a", "a\0", "ab", "ba", "Zoë", "東京", "x" * 30]) | st.text(
    max_size=2
)


@given(st.lists(st.lists(LABELS, max_size=12), max_size=8))
def test_labels_are_numbered_by_first_appearance_whether_sorted_or_looked_up(blocks):
    numbering, every = labels.Numbering(), [name for block in blocks for name in block]
    with mock.patch.object(labels, "_MOST_IN_A_DICT", -1):
        for block in blocks:
            numbering.add(block)
    names, places = numbering.finish()
    assert names == list(dict.fromkeys(every))
    assert [names[place] for place in places] == every
