"""pigcore's vector generator in Numba. A stream is a `pigcore_rng`, held in an array of words."""

from typing import Any

import numpy as np

from pigcore._numba.arguments import pointer_reader
from pigcore._numba.calling import INLINED, extending, external, jit, numba

_WORDS = 168
_words_at = pointer_reader(numba.uint64, True, "a stream from new_stream")
_seed = external("rng_seed", None, "pointer", "u8", "u8", "u8")


@jit
def stream_at(stream: Any) -> Any:
    return _words_at(stream, _WORDS)


@jit
def _new_stream(key0: int, key1: int, number: int) -> Any:
    stream = np.empty(_WORDS, np.uint64)
    _seed(stream_at(stream), np.uint64(key0), np.uint64(key1), np.uint64(number))
    return stream


def new_stream(key0: int, key1: int, number: int) -> Any:
    """Start a stream of pigcore's vector generator, from a key of two words and a stream number.

    Give all the threads of a run the same key, and each a different `number`.
    """
    # Always pass uint64: a version compiled for int64 would refuse integers of 2**63 or more.
    return _new_stream(*(np.uint64(int(word) % 2**64) for word in (key0, key1, number)))


@extending.overload(new_stream)
def _compiled_new_stream(key0, key1, number):  # type: ignore[no-untyped-def]
    return lambda key0, key1, number: _new_stream(key0, key1, number)


@jit
def stream_from_generator(rng: np.random.Generator) -> Any:
    """Start a stream from two draws of a NumPy generator."""
    return new_stream(int(rng.random() * 2.0**53), int(rng.random() * 2.0**53), 0)


def _resampler_reader(found: Any) -> Any:
    if isinstance(found, numba.types.NoneType | numba.types.Omitted):
        return lambda rng: np.uintp(0)
    if isinstance(found, numba.types.NumPyRandomGeneratorType):
        return lambda rng: stream_at(stream_from_generator(rng))
    return lambda rng: stream_at(rng)


def resampler_at(rng: Any) -> Any:
    """The address of a procedure's `rng`, which is a stream, a NumPy generator or None."""
    return None if rng is None else _resampler_reader(numba.typeof(rng))(rng)


@extending.overload(resampler_at, jit_options=INLINED)
def _compiled_resampler_at(rng):  # type: ignore[no-untyped-def]
    return _resampler_reader(rng)
