"""Messages between the app and its own workers: pickles on private pipes, never in a file."""

import pickle
from typing import IO

_HEADER_BYTES = 8


def pack(message: object) -> bytes:
    return pickle.dumps(message, pickle.HIGHEST_PROTOCOL)


def send(pipe: IO[bytes], packed: bytes) -> None:
    pipe.write(len(packed).to_bytes(_HEADER_BYTES))
    pipe.write(packed)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """The next packed message, or None once the other side has gone."""
    size = int.from_bytes(pipe.read(_HEADER_BYTES))
    packed = pipe.read(size)
    return packed if size and len(packed) == size else None
