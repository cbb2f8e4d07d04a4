"""Read a MATPOWER case file, which is a MATLAB program, without running it.

Many distribution cases list ohms and kW, and end with code that converts them. So assignments of plain
arithmetic are evaluated. Any other statement is refused, because skipping it could misread the network.
pandapower's reader skips such code, unless it has Octave or MATLAB to run it.
"""

import ast
import operator
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from restorekit.case.errors import CaseError

HEADINGS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
}
COLUMNS = {name: i for heading in HEADINGS.values() for i, name in enumerate(heading.split())}
PART = re.compile(r"mpc\.(bus|branch|gen)\(\s*(:|\d+)\s*,\s*(\[[\w\s,]*\]|\w+)\s*\)")
OPERATIONS: dict[Any, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "tan": np.tan, "acos": np.arccos}
HARMLESS = re.compile(r"function\b.*|end|return|define_constants|\[[\w\s,]*\]\s*=\s*idx_\w+", re.DOTALL)


def read_matlab(text: str) -> dict[str, Any]:
    """The fields of ``mpc``. Those that restorekit has no use for are ``None``."""
    mpc: dict[str, Any] = {}
    names: dict[str, Any] = {"pi": np.pi}
    for line, statement in _statements(text):
        try:
            if not HARMLESS.fullmatch(statement):
                _assign(*(side.strip() for side in statement.split("=", 1)), mpc=mpc, names=names)
        except (ValueError, TypeError, KeyError, IndexError, SyntaxError, ArithmeticError):
            raise CaseError(
                f"line {line}: cannot work out `{' '.join(statement.split())[:60]}` without MATLAB; edit it, "
                "or load the case in MATPOWER and write it again with savecase"
            ) from None
    return mpc


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement, without comments, and the line on which it starts."""
    tokens = r"^[ \t]*%\{\s*$[\s\S]*?^[ \t]*%\}|%.*|\.\.\..*\n|'[^'\n]*'|[^%.'()\[\]{};\n]+|[\s\S]"
    parts: list[str] = []
    depth, line, start = 0, 1, 1
    for token in re.findall(tokens, text + "\n", re.MULTILINE):
        depth += (token in "([{") - (token in ")]}")
        if token in ";\n" and not depth:
            if statement := "".join(parts).strip():
                yield start, statement
            parts, start = [], line + token.count("\n")
        else:
            parts.append(" " if token.lstrip().startswith(("%", "...")) else token)
        line += token.count("\n")
    if depth:
        raise CaseError(f"line {start}: a bracket is never closed; the file may be cut short")


def _assign(target: str, value: str, *, mpc: dict[str, Any], names: dict[str, Any]) -> None:
    field = target.removeprefix("mpc.")
    if part := PART.fullmatch(target):
        mpc[part[1]][_index(part)] = _evaluate(value, mpc, names)
    elif field in HEADINGS and value.startswith("[") and value.endswith("]"):
        table = [cells for row in re.split(r"[;\n]", value[1:-1]) if (cells := row.replace(",", " ").split())]
        mpc[field] = np.array([[_number(cell, mpc, names) for cell in cells] for cells in table], float)
    elif field == "baseMVA":
        mpc[field] = _number(value, mpc, names)
    elif re.fullmatch(r"mpc\.[\w.]+", target) and field not in HEADINGS:
        mpc[field] = None
    elif target.isidentifier() and target != "mpc":
        names[target] = _evaluate(value, mpc, names)
    else:
        raise ValueError(target)


def _index(part: re.Match[str]) -> tuple[Any, list[int]]:
    columns = [int(word) - 1 if word.isdigit() else COLUMNS[word] for word in re.findall(r"\w+", part[3])]
    return slice(None) if part[2] == ":" else int(part[2]) - 1, columns


def _number(text: str, mpc: dict[str, Any], names: dict[str, Any]) -> float:
    try:
        return float(text)
    except ValueError:
        return float(np.asarray(_evaluate(text, mpc, names)).item())


def _evaluate(text: str, mpc: dict[str, Any], names: dict[str, Any]) -> Any:
    known = names | {"mpc_baseMVA": mpc.get("baseMVA")}

    def look_up(part: re.Match[str]) -> str:
        known[name := f"mpc_{part.start()}"] = mpc[part[1]][_index(part)]
        return name

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Name(name):
                return known[name]
            case ast.UnaryOp(op, operand):
                return OPERATIONS[type(op)](value(operand))
            case ast.BinOp(left, op, right):
                return OPERATIONS[type(op)](value(left), value(right))
            case ast.Call(ast.Name(name), [argument], []):
                return FUNCTIONS[name](value(argument))
        raise ValueError(text)

    text = re.sub(r"\.([*/^])", r"\1", PART.sub(look_up, text)).replace("mpc.baseMVA", "mpc_baseMVA")
    return value(ast.parse(text.replace("^", "**"), mode="eval").body)
