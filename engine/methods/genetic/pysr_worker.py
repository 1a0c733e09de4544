"""The script that runs PySR, perhaps in another Python. It imports nothing of Equiscope's.

Each line of standard input is a request to search for one equation, and gets one line in answer.
Only what PySR 0.16 and PySR 2 share is used.
"""

import json
import os
import sys
from pathlib import Path

MARKER = "equiscope answer "

# ‖A f(X) − b‖². X has the data's points window by window, then the symmetry's x and g·x. The
# arrays come in a file: then Julia compiles the loss once, and no text of a user's reaches it.
LOSS = """
if !isdefined(Main, :equiscope_loss)
    function equiscope_matrix(file)
        rows, columns = read(file, Int64), read(file, Int64)
        return read!(file, Matrix{Float64}(undef, rows, columns))
    end
    function equiscope_loss(file)
        tests, weights, here, there, b = [equiscope_matrix(file) for _ in 1:5]
        n, m = size(tests, 1) * size(weights, 2), size(here, 1)
        return function (tree, dataset, options)
            f, complete = eval_tree_array(tree, dataset.X, options)
            complete || return Inf
            data = weights .* (tests' * reshape(f[1:n], size(tests, 1), :))
            symmetry = here .* f[(n + 1):(n + m)] .+ there .* f[(n + m + 1):end]
            loss = sum(abs2, vcat(vec(data), vec(symmetry)) .- vec(b))
            return isfinite(loss) ? loss : Inf
        end
    end
end
open(equiscope_loss, "loss.bin")
"""
MATRICES = ("tests", "weights", "here", "there", "b")


def answer(**entries: object) -> None:
    print(f"\n{MARKER}{json.dumps(entries)}", flush=True)


def main() -> None:
    # Julia reads standard input to see whether a user quits, and would swallow the requests.
    requests = os.fdopen(os.dup(sys.stdin.fileno()), encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    # PySR goes first: NumPy can load older copies of libraries that Julia needs.
    import pysr  # noqa: I001
    import numpy as np

    answer(version=pysr.__version__)
    searches = {}
    for request in map(json.loads, requests):
        with Path("loss.bin").open("wb") as file:
            for matrix in (np.array(request[name], dtype=float) for name in MATRICES):
                file.write(np.array(matrix.shape, np.int64).tobytes() + matrix.tobytes("F"))
        if request["options"]:
            options = request["options"] | {"full_objective": LOSS, "tempdir": str(Path.cwd())}
            searches[request["state"]] = pysr.PySRRegressor(**options)
        search, points = searches[request["state"]], np.array(request["points"])
        search.niterations, search.timeout_in_seconds = request["iterations"], request["seconds"]
        search.fit(points, np.zeros(len(points)), variable_names=request["names"])
        answer(equations=list(search.equations_["equation"]))


if __name__ == "__main__":
    main()
