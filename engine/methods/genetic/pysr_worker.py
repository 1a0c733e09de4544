"""The script that runs PySR. It imports nothing of Equiscope's, and so never torch.

It reads one request as JSON from standard input, and prints the front after each round.
"""

import json
import sys

import numpy as np

MARKER = "equiscope front "
_ROUND = 5  # iterations between reports


def main() -> None:
    request = json.load(sys.stdin)
    from pysr import PySRRegressor, TemplateExpressionSpec, jl

    if request["definitions"]:
        jl.seval(request["definitions"])
    template = TemplateExpressionSpec(**request["template"])
    model = PySRRegressor(expression_spec=template, warm_start=True, **request["options"])
    table, targets = np.array(request["table"]), np.array(request["targets"])
    done = 0
    while done < request["generations"]:
        model.niterations = min(_ROUND, request["generations"] - done)
        model.fit(table, targets, variable_names=template.variable_names)
        done += model.niterations
        report = {"done": done, "equations": list(model.equations_["equation"])}
        print(f"\n{MARKER}{json.dumps(report)}", flush=True)


if __name__ == "__main__":
    main()
