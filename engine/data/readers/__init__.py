"""Files as trajectories."""

from typing import Any

from engine.data.readers.sources import NamedBytes, open_sources
from engine.data.trajectories import Trajectories

__all__ = ["NamedBytes", "load"]


def load(
    source: Any, time: Any = None, run: Any = None, states: Any = None, inputs: Any = None
) -> Trajectories:
    """Read CSV files with a header. Columns go by name or 0-based position."""
    import io

    import pandas

    runs = []
    for file in open_sources(source):
        table = pandas.read_csv(io.BytesIO(file.content), comment="#", skipinitialspace=True)
        names = dict(enumerate(table.columns)) | {name: name for name in table.columns}
        runs += [table] if run is None else [part for _, part in table.groupby(names[run])]
    clock, driven = names[time or 0], [names[name] for name in inputs or ()]
    rest = [name for name in table.columns if name not in (clock, names.get(run), *driven)]
    chosen = [names[name] for name in states] if states else rest
    return Trajectories(
        [part[clock].to_numpy() for part in runs],
        [part[chosen].to_numpy() for part in runs],
        chosen,
        {name: [part[name].to_numpy() for part in runs] for name in driven},
    )
