"""An allow-list parser for users' formulas. Text becomes SymPy objects and is never executed."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction

import sympy

from engine.errors import InputError, quoted, unknown_choice

# Far beyond any formula that is typed, and short of what would stall SymPy or overflow a square.
MAX_LENGTH = 2000
MAX_DEPTH = 30
MAX_EXPONENT = 20
MAX_EXPANDED_TERMS = 2000
MAX_MAGNITUDE = 1e100

FUNCTIONS: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    "exp": sympy.exp,
    "log": sympy.log,
    "ln": sympy.log,
    "sqrt": sympy.sqrt,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tan": sympy.tan,
    "atan": sympy.atan,
    "sinh": sympy.sinh,
    "cosh": sympy.cosh,
    "tanh": sympy.tanh,
    "abs": sympy.Abs,
    "sign": sympy.sign,
    "step": sympy.Heaviside,
    "Abs": sympy.Abs,
    "Heaviside": sympy.Heaviside,
}
_EULER = "ℯ"
_CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, _EULER: sympy.E}
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/"}
_SUPERSCRIPTS = {"²": "2", "³": "3", "⁴": "4"}
_WORD = r"[^\W²³⁴]"
IDENTIFIER = rf"(?![0-9]){_WORD}+"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"

_Token = tuple[str, str]


def parse_formula(text: str, names: Sequence[str]) -> sympy.Expr:
    """One formula in the given names. A name that is no plain word goes in `backticks`."""
    formulas = parse_formulas(text, names)
    if len(formulas) != 1:
        raise InputError(
            f"{quoted(text)} holds {len(formulas)} formulas where one is needed. "
            "Remove the comma, and write decimals with a point."
        )
    return formulas[0]


def parse_formulas(text: str, names: Sequence[str]) -> list[sympy.Expr]:
    """Formulas separated by commas."""
    if not isinstance(text, str):
        raise InputError(f"A formula must be text, such as '2*x1 + x2', not {quoted(text)}.")
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula is over {MAX_LENGTH} characters long. Shorten it.")
    if not text.strip():
        raise InputError("The formula is empty. Type one, such as 2*x1 + x2.")
    return _Parser(text, names).formulas()


def free_names(text: str, names: Sequence[str]) -> list[str]:
    """The words of a formula that are no function, no number such as pi, and none of `names`."""
    tokens = _tokens(text[:MAX_LENGTH], names)
    known = {*names, *FUNCTIONS, *_CONSTANTS}
    # A long word before a bracket is a function that is misspelt, not a factor.
    return [
        word
        for (kind, word), following in itertools.pairwise(tokens)
        if kind == "name" and word not in known and (len(word) < 3 or following[1] != "(")
    ]


def written_name(name: str) -> str:
    """A name as it is typed in a formula."""
    return name if re.fullmatch(IDENTIFIER, name) else "`" + name.replace("`", "``") + "`"


def _tokens(text: str, names: Sequence[str]) -> list[_Token]:
    # Column names such as "x (m)" may be typed as they are, if they cannot be taken for a number.
    spaced = sorted(
        (name for name in names if written_name(name) != name and name[0].isalpha()),
        key=len,
        reverse=True,
    )
    known = "".join(rf"{re.escape(name)}(?!{_WORD})|" for name in spaced)
    pattern = re.compile(
        rf"`(?P<quoted>(?:[^`]|``)+)`|(?P<number>{_NUMBER})|(?P<name>{known}{IDENTIFIER})"
        r"|(?P<operator>\*\*|[-+*/^(),−–×·⋅∗÷²³⁴])|(?P<other>\S)"
    )
    tokens: list[_Token] = []
    for match in pattern.finditer(text):
        kind = str(match.lastgroup)
        word = match.group(kind)
        if kind == "other":
            raise InputError(
                f"{quoted(word)} is not allowed in the formula {quoted(text)}. "
                "Use numbers, names, + - * / ^, round brackets and functions such as sin(x)."
            )
        if kind == "quoted":
            tokens.append(("name", word.replace("``", "`")))
        elif kind == "operator" and word in _SUPERSCRIPTS:
            tokens += [("operator", "^"), ("number", _SUPERSCRIPTS[word])]
        else:
            tokens.append((kind, _SPELLINGS.get(word, word) if kind == "operator" else word))
    return _as_meant([*tokens, ("end", "")], names)


def _as_meant(tokens: list[_Token], names: Sequence[str]) -> list[_Token]:
    """x(t) is x, not x times t. The e of e^x is Euler's number, unless it is one of `names`."""
    for k in range(len(tokens) - 2, -1, -1):
        (kind, word), after = tokens[k], [text for _, text in tokens[k + 1 : k + 4]]
        if kind == "name" and word in names and word != "t" and after == ["(", "t", ")"]:
            del tokens[k + 1 : k + 4]
        elif (kind, word, after[0]) == ("name", "e", "^") and "e" not in names:
            tokens[k] = ("name", _EULER) if tokens[k + 2][0] != "number" else tokens[k]
    return tokens


def is_too_large(expression: sympy.Expr) -> bool:
    """Whether multiplying the expression out would take unreasonably long."""
    return _degree(expression) > 2 * MAX_EXPONENT or _expanded_size(expression) > MAX_EXPANDED_TERMS


def _expanded_size(expression: sympy.Expr) -> int:
    """An upper bound on the terms after multiplying out, found without doing so."""
    sizes = [_expanded_size(part) for part in expression.args]
    if expression.is_Add:
        return sum(sizes)
    if expression.is_Pow:
        whole = math.ceil(abs(float(expression.exp.as_coeff_Add()[0])))
        return max(math.comb(sizes[0] + whole - 1, whole), *sizes)
    return math.prod(sizes)


def _degree(expression: sympy.Expr) -> float:
    degrees = [_degree(part) for part in expression.args]
    if expression.is_Pow:
        return degrees[0] * max(1.0, abs(float(expression.exp.as_coeff_Add()[0])))
    if expression.is_Mul:
        return sum(degrees)
    return max(degrees, default=float(expression.is_Symbol))


class _Parser:
    def __init__(self, text: str, names: Sequence[str]) -> None:
        self.text = text
        self.names = list(names)
        self.tokens = _tokens(text, names)
        self.position = 0
        self.depth = 0

    def formulas(self) -> list[sympy.Expr]:
        found = [self._sum()]
        while self._take(","):
            found.append(self._sum())
        if self.tokens[self.position][0] != "end":
            raise self._unexpected("an operator")
        for formula in found:
            if is_too_large(formula):
                raise self._error("is too large when multiplied out. Use lower powers.")
        return found

    def _error(self, complaint: str) -> InputError:
        return InputError(f"The formula {quoted(self.text.strip())} {complaint}")

    def _unexpected(self, wanted: str) -> InputError:
        kind, word = self.tokens[self.position]
        found = "ends" if kind == "end" else f"has {quoted(word)}"
        return self._error(f"{found} where {wanted} is expected. Check its brackets and operators.")

    def _take(self, *operators: str) -> str:
        kind, word = self.tokens[self.position]
        if kind != "operator" or word not in operators:
            return ""
        self.position += 1
        return word

    def _checked(self, value: sympy.Expr) -> sympy.Expr:
        """Checked at every step, so that no huge number is ever built upon."""
        for part in sympy.postorder_traversal(value):
            if not part.is_number:
                continue
            if not (part.is_extended_real and part.is_finite):
                raise self._error("divides by zero or has no real value. Check its constants.")
            if abs(part.evalf(5)) > MAX_MAGNITUDE or (part.is_Rational and part.q > 10**200):
                raise self._error("holds a number too large or too small. Rescale it.")
        return value

    def _sum(self) -> sympy.Expr:
        terms = [self._product()]
        while operator := self._take("+", "-"):
            terms.append(self._product() if operator == "+" else -self._product())
        return self._checked(sympy.Add(*terms))

    def _product(self) -> sympy.Expr:
        factors = [self._signed()]
        while True:
            following = self.tokens[self.position]
            implied = following[0] == "name" or following == ("operator", "(")
            operator = "*" if implied else self._take("*", "/")
            if not operator:
                return self._checked(sympy.Mul(*factors))
            factor = self._signed()
            factors.append(factor if operator == "*" else self._checked(1 / factor))

    def _signed(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self._error(f"is nested more than {MAX_DEPTH} deep. Simplify it.")
        if sign := self._take("+", "-"):
            value = self._signed() if sign == "+" else -self._signed()
        else:
            value = self._power()
        self.depth -= 1
        return value

    def _power(self) -> sympy.Expr:
        base = self._atom()
        if not self._take("^"):
            return base
        exponent = self._signed()
        if base is sympy.E:
            return self._applied(sympy.exp, exponent)
        constant = exponent if exponent.is_number else exponent.as_coeff_Add()[0]
        if abs(constant.evalf(5)) > MAX_EXPONENT:
            raise self._error(f"has an exponent beyond ±{MAX_EXPONENT}. Use a smaller one.")
        if exponent.is_Rational and exponent.q > 12:
            exponent = sympy.Float(exponent)  # exact roots of high order make SymPy factor integers
        return self._checked(base**exponent)

    def _bracketed(self) -> sympy.Expr:
        value = self._sum()
        if not self._take(")"):
            raise self._unexpected("')'")
        return value

    def _atom(self) -> sympy.Expr:
        if self._take("("):
            return self._bracketed()
        kind, word = self.tokens[self.position]
        if kind not in ("number", "name"):
            raise self._unexpected("a number or a name")
        self.position += 1
        if kind == "number":
            return self._number(word)
        if word in FUNCTIONS and self._take("("):
            return self._applied(FUNCTIONS[word], self._bracketed())
        if word in self.names:
            return sympy.Symbol(word)
        if word in _CONSTANTS:
            return _CONSTANTS[word]
        if word in FUNCTIONS:
            raise self._error(f"needs brackets after {word}, as in {word}(x).")
        if self.tokens[self.position] == ("operator", "("):
            raise unknown_choice("function", word, FUNCTIONS)
        raise unknown_choice("name", word, self.names)

    def _applied(self, function: Callable[..., sympy.Expr], argument: sympy.Expr) -> sympy.Expr:
        if any(abs(number) > 1e3 for number in argument.atoms(sympy.Number)):
            argument = argument.evalf()  # or exp(10^99 log 2) would be worked out exactly
        return self._checked(function(argument))

    def _number(self, word: str) -> sympy.Expr:
        exponent = word.lower().partition("e")[2]
        if len(word) > 60 or (exponent and abs(int(exponent)) > 100):
            raise self._error("holds a number too large or too small. Rescale it.")
        return sympy.Rational(*Fraction(word).as_integer_ratio())
