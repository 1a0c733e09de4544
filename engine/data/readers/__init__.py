"""Files as trajectories or frames.

Bytes (sources) become a table of typed columns (formats), columns get roles (roles), and rows are
put into runs (assembly). docs/data-formats.md describes what is accepted.
"""

from engine.data.readers.frames import Frames, load_frames
from engine.data.readers.loading import Reading, load, read
from engine.data.readers.sources import NamedBytes

__all__ = ["Frames", "NamedBytes", "Reading", "load", "load_frames", "read"]
