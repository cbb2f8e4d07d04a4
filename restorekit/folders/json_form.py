"""A case as plain lists and dicts that strict JSON can hold. Results embed their case this way.

A table is a dict of columns. A column that holds only its default is left out, and None stands
for the default of its column, which is how "no limit" avoids JSON's missing infinity.
"""

from math import inf
from typing import Any

from restorekit.case.case import Case
from restorekit.case.checks.schema import TABLES, columns, format_problem, native, stored_settings
from restorekit.case.errors import CaseError
from restorekit.case.parts import Curve


def to_dict(case: Case) -> dict[str, Any]:
    """The case as data for ``json.dumps``. ``from_dict`` gives back an equal case."""
    data = stored_settings(case)
    for table in TABLES:
        if rows := getattr(case, table):
            data[table] = list(map(str, rows)) if table == "access_points" else _columns(TABLES[table], rows)
    return data


def from_dict(data: Any) -> Case:
    """The case that ``to_dict`` stored. Damaged data raises a ``CaseError``."""
    if cause := format_problem(data.get("format") if isinstance(data, dict) else None):
        raise CaseError(f"stored case: {cause}")
    fields = {key: value for key, value in data.items() if key != "format"}
    try:
        for table in fields.keys() & TABLES.keys() - {"access_points"}:
            fields[table] = _rows(TABLES[table], fields[table])
        return Case(**fields)
    except CaseError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise CaseError(f"stored case: it is damaged ({error!r}); save it again from its source") from None


def _columns(record: Any, rows: tuple[Any, ...]) -> dict[str, list[Any]]:
    stored = {}
    for (field, kind), values in zip(columns(record).items(), zip(*rows, strict=True), strict=True):
        if field in record._field_defaults and set(values) == {record._field_defaults[field]}:
            continue
        if record is Curve and field != "name":
            stored[field] = [shares and list(map(float, shares)) for shares in values]
        else:
            stored[field] = [None if value == inf else native(value, kind) for value in values]
    return stored


def _rows(record: Any, stored: dict[str, list[Any]]) -> tuple[Any, ...]:
    if unknown := stored.keys() - set(record._fields):
        raise KeyError(min(unknown))
    blank = [None] * len(stored[record._fields[0]])
    filled = []
    for field in record._fields:
        default = record._field_defaults.get(field)
        values = stored.get(field, blank)
        filled.append([default if v is None else tuple(v) if isinstance(v, list) else v for v in values])
    return tuple(map(record._make, zip(*filled, strict=True)))
