"""The words with which NumPy's SeedSequence starts a PCG64. Its own route takes a tenth of a quick trial.

The hash and its constants are O'Neill's `seed_seq_fe` (pcg-random.org, 2015), which NumPy keeps fixed.
"""

from ..jit import Integer, helper, kernel

POOL = 4  # words of 32 bits
_LOW = 2**32 - 1
_IN, _OUT = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)  # each hash's first key, and its growth
_KEPT, _ADDED = 0xCA01F9DD, 0x4973F715  # the weights with which a word joins the pool


@helper
def _folded(word: int) -> int:
    return (word & _LOW) ^ (word & _LOW) >> 16


@helper
def _hashed(word: int, key: int, growth: int) -> tuple[int, int]:
    """With the next key."""
    return _folded((word ^ key) * (key * growth & _LOW)), key * growth & _LOW


@kernel
def seed_words(words: Integer, state: Integer) -> None:
    """Fill the state's four words of 64 bits from at least POOL of 32, whose first POOL are overwritten."""
    key = _IN[0]
    for i in range(POOL):
        words[i], key = _hashed(words[i], key, _IN[1])
    for source in range(words.size):
        for i in range(POOL):
            if i != source:
                word, key = _hashed(words[source], key, _IN[1])
                words[i] = _folded(_KEPT * words[i] - _ADDED * word)
    key = _OUT[0]
    for i in range(state.size):
        low, key = _hashed(words[2 * i % POOL], key, _OUT[1])
        high, key = _hashed(words[(2 * i + 1) % POOL], key, _OUT[1])
        state[i] = low | high << 32
