"""The equations that a symmetry allows: the basis Q of Yang et al. (2024), section 4.1.

Every kind of symmetry asks that A(x) W Θ(x) = W Ψ(x) for all x, which is linear in W:

    generator v       A = J_v    Ψ = J_Θ v
    map g             A = J_g    Ψ = Θ(g x)
    time reversal g   A = J_g    Ψ = −Θ(g x)
    conserved C       A = ∇C     no right side
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse

from engine.arrays import Array, as_floats
from engine.data.trajectories import checked_names, default_names
from engine.errors import InputError, quoted
from engine.formulas.library import Library, build_library
from engine.regression.subspaces import sparse_null_space, without_dust
from engine.symmetry.base import Symmetry
from engine.symmetry.parsing import as_symmetry
from engine.symmetry.stated import Kind, Part, StatedSymmetry, linear_part

MAX_COEFFICIENTS = 5000  # Q may have this number squared of entries: 200 MB
MAX_SAMPLED_COEFFICIENTS = 1500  # sampled conditions are dense, and their SVD takes seconds


def equivariant_basis(
    symmetry: object,
    names: Sequence[str] | None = None,
    degree: int = 3,
    functions: Sequence[str] = (),
    terms: Sequence[str] = (),
) -> Array:
    """Q as an array (r, d, p): the allowed equations are W = Σ β_k Q[k]. r is 0 if there are none.

    Columns follow the library: 1, x1, x2, x1², x1 x2, x2², …, then functions, then typed terms.

    >>> equivariant_basis("y, -x", ["x", "y"], degree=2).shape
    (2, 2, 6)
    """
    if names is None:
        if isinstance(symmetry, str):
            raise InputError('Name the states that the text uses, as in names=["x1", "x2"].')
        if isinstance(symmetry, Symmetry):
            names = symmetry.names
        else:
            names = default_names(np.atleast_1d(as_floats(symmetry, "The symmetry")).shape[-1])
    names = checked_names(names)
    library = build_library(names, degree, functions, terms)
    return constraint_basis(as_symmetry(symmetry, names), library).copy()


def require_closed_form(symmetry: Symmetry) -> StatedSymmetry:
    if symmetry.closed_form is None:
        raise InputError(
            "No formula was found for this learned symmetry, so it has no closed form and cannot "
            "be a constraint. Use it with equiv-sindy-r, learn it again from more data or with "
            "the other objective, or state the symmetry as a formula."
        )
    return symmetry.closed_form


def constraint_basis(symmetry: Symmetry, library: Library) -> Array:
    """Q (r, d, p) in reduced echelon form; read-only, since it is shared."""
    return _solve(require_closed_form(symmetry).parts, library)


def nonempty_basis(symmetry: Symmetry, library: Library) -> Array:
    basis = constraint_basis(symmetry, library)
    if len(basis) == 0:
        raise InputError(
            f"No equation in this library has the symmetry {quoted(symmetry.describe())}: the null "
            "space is empty. Check the symmetry, or raise the degree or add terms."
        )
    return basis


def linear_basis(kind: Kind, matrix: Array, library: Library) -> Array:
    """Q for one linear generator, map or reversal, with a short cut for scalings and sign flips."""
    diagonal = np.diag(matrix)
    if library.extras or (matrix != np.diag(diagonal)).any():
        return _solve((linear_part(kind, matrix, library.names),), library)
    d, exponents = len(matrix), library.exponents[:, : len(matrix)]
    weights = exponents @ diagonal if kind == "generator" else (diagonal**exponents).prod(axis=1)
    sign = -1 if kind == "reverse" else 1
    allowed = np.flatnonzero(np.isclose(diagonal[:, None], sign * weights))
    basis = np.zeros((len(allowed), d * len(library)))
    basis[range(len(allowed)), allowed] = 1
    return basis.reshape(-1, d, len(library))


@lru_cache(maxsize=32)
def _solve(parts: tuple[Part, ...], library: Library) -> Array:
    count = len(library.names) * len(library)
    rows = sparse.eye_array(count, format="csr")
    # One part at a time, since each leaves fewer coefficients for the next to couple.
    for part in parts:
        affine = None if library.extras else part.affine()
        conditions = (
            _sampled_conditions(part, library)
            if affine is None
            else _exact_conditions(part.kind, *affine, library)
        )
        if rows.shape[0]:
            rows = _product(sparse_null_space(_product(conditions, rows.T)), rows)
    if (free := rows.shape[0]) * count > MAX_COEFFICIENTS**2:
        raise InputError(
            f"This symmetry leaves {free} coefficients free, over the limit of "
            f"{MAX_COEFFICIENTS**2 // count}. Lower the degree or use fewer states."
        )
    basis = rows.toarray().reshape(-1, len(library.names), len(library))
    rounded = np.round(basis, 9)
    basis = np.where(np.abs(basis - rounded) < 1e-12 * np.abs(basis), rounded, basis) + 0.0
    basis.flags.writeable = False
    return basis


def _product(left: sparse.sparray, right: sparse.sparray) -> sparse.sparray:
    """Without the entries that are only rounding errors."""
    product = left @ right
    return product.multiply(abs(product) > 1e-9 * (abs(left) @ abs(right)))


def _require_at_most(limit: int, library: Library) -> None:
    if (count := len(library.names) * len(library)) > limit:
        raise InputError(
            f"This constraint would act on {count} coefficients, over the limit of {limit}. "
            "Lower the degree or use fewer states."
        )


def generator_action(matrix: Array, shift: Array, library: Library) -> Array:
    """The paper's M_Θ: the matrix M with J_Θ(x) (L x + b) = M Θ(x), for polynomials."""
    action = np.zeros((len(library), len(library)))
    for factors, row in library.monomials.items():
        for place, state in enumerate(factors):
            if state >= len(matrix):
                continue  # inputs are left alone
            others = factors[:place] + factors[place + 1 :]
            action[row, library.monomials[others]] += shift[state]
            for source in np.flatnonzero(matrix[state]):
                column = library.monomials[tuple(sorted((*others, int(source))))]
                action[row, column] += matrix[state, source]
    return action


def map_action(matrix: Array, shift: Array, library: Library) -> Array:
    """The matrix M with Θ(G x + b) = M Θ(x), built up one factor at a time."""
    d, monomials = len(matrix), list(library.monomials)
    action = np.zeros((len(library), len(library)))
    action[0, 0] = 1
    for row, factors in enumerate(monomials[1:], start=1):
        lower, last = action[library.monomials[factors[:-1]]], factors[-1]
        image = {last: 1.0} if last >= d else {k: w for k, w in enumerate(matrix[last]) if w}
        action[row] = lower * (shift[last] if last < d else 0)
        for column in np.flatnonzero(lower):
            for source, weight in image.items():
                product = library.monomials[tuple(sorted((*monomials[column], source)))]
                action[row, product] += weight * lower[column]
    return action


def _exact_conditions(kind: Kind, matrix: Array, shift: Array, library: Library) -> sparse.sparray:
    """A W − W M = 0 as a Kronecker sum, for affine parts and polynomial libraries."""
    left = sparse.kron(sparse.csr_array(matrix), sparse.eye_array(len(library)), format="csr")
    if kind == "conserve":
        return left
    act = generator_action if kind == "generator" else map_action
    action = act(matrix, shift, library) * (-1 if kind == "reverse" else 1)
    right = sparse.kron(sparse.eye_array(len(matrix)), sparse.csr_array(action.T), format="csr")
    difference = left - right
    return difference.multiply(abs(difference) > 1e-10 * (abs(left) + abs(right)))


def _sampled_conditions(part: Part, library: Library) -> sparse.sparray:
    """The condition at enough random states to pin it down everywhere."""
    _require_at_most(MAX_SAMPLED_COEFFICIENTS, library)
    d = len(library.names)
    needed = 2 * d * len(library) // len(part.components) + 2 * len(library) + 20
    generator = np.random.default_rng(0)
    # Formulas with roots or logarithms are defined only on some of these ranges.
    for low, high in ((-2.5, 2.5), (0.05, 3.0), (0.02, 1.0), (0.0, 100.0), (-100.0, 100.0)):
        points = generator.uniform(low, high, size=(3 * needed, len(library.variables)))
        with np.errstate(all="ignore"):
            jacobian, values, moved, moved_size = _sides(part, library, points)
        size = np.abs(jacobian).sum(axis=(1, 2)) + np.abs(values).sum(axis=1) + moved_size.sum(1)
        usable = np.flatnonzero(size < 1e12)[:needed]
        if len(usable) == needed:
            break
    else:
        raise InputError(
            f"{quoted(part.text)} or a library term is undefined at almost every state. "
            "Check its roots, logarithms and divisions."
        )
    left = np.einsum("nai,nj->naij", jacobian[usable], values[usable])
    right, right_size = (
        np.einsum("ai,nj->naij", np.eye(len(part.components), d), side[usable])
        for side in (moved, moved_size)
    )
    conditions = without_dust(left - right, 1e-3 * (np.abs(left) + right_size))
    return sparse.csr_array(conditions.reshape(-1, d * len(library)))


def _sides(part: Part, library: Library, points: Array) -> tuple[Array, Array, Array, Array]:
    """A, Θ and Ψ at the points, and the size of the parts that Ψ is summed from."""
    d = len(library.names)
    image, values = part.values(points[:, :d]), library.evaluate(points)
    if part.kind == "generator":
        summands = library.jacobian(points) * image[:, None, :]
    elif part.kind == "conserve":
        summands = 0 * (values * image)[..., None]
    else:
        sign = -1 if part.kind == "reverse" else 1
        summands = sign * library.evaluate(np.hstack([image, points[:, d:]]))[..., None]
    return part.jacobian(points[:, :d]), values, summands.sum(axis=2), np.abs(summands).sum(axis=2)
