"""The script that runs PySR. It imports nothing of Equiscope's, and so never torch.

It reads one request as JSON from standard input, and prints the front after each round.
"""

import json
import sys
import time

MARKER = "equiscope front "
_ROUND = 5  # iterations between reports


def main() -> None:
    request, started = json.load(sys.stdin), time.monotonic()
    # PySR goes first: NumPy can load older copies of libraries that Julia needs.
    from pysr import PySRRegressor, TemplateExpressionSpec, jl  # noqa: I001
    import numpy as np

    if request["definitions"]:
        jl.seval(request["definitions"])
    template = TemplateExpressionSpec(**request["template"])
    model = PySRRegressor(expression_spec=template, warm_start=True, **request["options"])
    table, targets = np.array(request["table"]), np.array(request["targets"])
    done = 0
    while done < request["generations"]:
        model.niterations = min(_ROUND, request["generations"] - done)
        if request["time_limit"]:  # a round that begins late still gets a second to find a front
            model.timeout_in_seconds = max(request["time_limit"] - time.monotonic() + started, 1.0)
        model.fit(table, targets, variable_names=template.variable_names)
        done += model.niterations
        report = {"done": done, "equations": list(model.equations_["equation"])}
        print(f"\n{MARKER}{json.dumps(report)}", flush=True)


if __name__ == "__main__":
    main()
