"""Every discovery method. Pages and the command line list them from here."""

from engine.errors import require_choice
from engine.methods import equiv_sindy_c, sindy, wsindy
from engine.methods.method import Method

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        sindy.METHOD,
        wsindy.METHOD,
        equiv_sindy_c.METHOD,
    )
}
DEFAULT_METHOD = "sindy"


def find_method(method: str | Method) -> Method:
    """The registered method of that name, or the caller's own."""
    if isinstance(method, Method):
        return method
    require_choice("method", method, METHODS)
    return METHODS[method]
