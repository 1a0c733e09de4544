"""What an upload was read from: the bytes of its files, and the choices made in reading them."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class SourceFile:
    """The bytes are held as an array, so that a workspace file stores them only once."""

    name: str
    digest: str
    content: NDArray[np.uint8] = field(compare=False, repr=False)

    @classmethod
    def of(cls, name: str, content: bytes) -> "SourceFile":
        return cls(name, hashlib.sha256(content).hexdigest(), np.frombuffer(content, np.uint8))


@dataclass(frozen=True)
class Origin:
    """`options` are keywords of the reader. `roles` has one for each column, or is None to guess.

    `new_names` go by the file's own names. `example` names the example file, if this is one.
    """

    files: tuple[SourceFile, ...] = ()
    example: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    roles: list[str] | None = None
    new_names: dict[str, str] = field(default_factory=dict)

    def shares_a_file(self, other: "Origin | None") -> bool:
        return other is not None and any(file in other.files for file in self.files)
