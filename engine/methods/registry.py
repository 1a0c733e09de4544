"""Every discovery method. Pages and the command line list them from here."""

from engine.errors import require_choice
from engine.methods import auto, d_code, equiv_gp_r, equiv_sindy_c, equiv_sindy_r, gp, sindy, wsindy
from engine.methods.method import Method

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        auto.METHOD,
        sindy.METHOD,
        wsindy.METHOD,
        equiv_sindy_c.METHOD,
        equiv_sindy_r.METHOD,
        gp.METHOD,
        d_code.METHOD,
        equiv_gp_r.METHOD,
    )
}
DEFAULT_METHOD = "auto"


def find_method(method: str | Method) -> Method:
    """The registered method of that name, or the caller's own."""
    if isinstance(method, Method):
        return method
    require_choice("method", method, METHODS)
    return METHODS[method]
