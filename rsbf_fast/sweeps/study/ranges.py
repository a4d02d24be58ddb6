"""MATLAB's ways to write several numbers: its ranges are taken, and the rest is shown as TOML."""

import decimal
import re

from ...validation import limits
from ...validation.errors import InputError

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
RANGE = rf"{_NUMBER}\s*:\s*{_NUMBER}(?:\s*:\s*{_NUMBER})?"


def expanded(name: str, value: object) -> list[object]:
    """The numbers of a range in quotes, such as "0:10:30" or "[1:4]"; any other value alone."""
    if not isinstance(value, str) or not (
        found := re.fullmatch(rf"\s*[\[(]?\s*({RANGE})\s*[\])]?\s*", value)
    ):
        return [value]
    first, *middle, last = (decimal.Decimal(part.strip()) for part in found[1].split(":"))
    step = middle[0] if middle else decimal.Decimal(1)
    if not all(abs(number.adjusted()) < 300 for number in (first, step, last)):
        raise InputError(f"{name} is the range {value!r}, whose numbers are too large or too small")
    if not step or (last - first) / step < 0:
        raise InputError(f"{name} is the range {value!r}, which is empty; MATLAB's order is first:step:last")
    count = int((last - first) / step) + 1
    limits.refuse_above(f"the length of {name}", count, limits.GRID_POINTS, "use a larger step")
    return [int(n) if n == int(n) else float(n) for n in (first + i * step for i in range(count))]


def _toml_number(text: str) -> str:
    return str(int(text)) if re.fullmatch(r"[-+]?\d+", text) else repr(float(text))


def as_toml(value: str) -> str:
    """A typed value, rewritten: ranges and words get quotes, numbers their digits, and lists their commas."""
    inner = value.strip().rstrip(";").strip()
    bracketed = inner[:1] in "[{(" and inner[-1:] in "]})"
    inner = inner[1:-1] if bracketed else inner
    if re.search(r"[\[\](){}]", re.sub(r"\"[^\"]*\"|'[^']*'", "", inner)):  # nested, or a function
        return re.sub(
            rf"(?<![\w.\"']){_NUMBER}(?![\w.])",
            lambda number: _toml_number(number[0]),
            value.strip().rstrip(";"),
        )
    items = []
    for item in re.findall(rf"\"[^\"]*\"|'[^']*'|{RANGE}|[^\s,;]+", inner):
        if re.fullmatch(_NUMBER, item):
            items.append(_toml_number(item))
        else:
            items.append(item if item[0] in "\"'" or item in ("true", "false", "inf") else f'"{item}"')
    alone = len(items) == 1 and (not bracketed or ":" in items[0])
    return items[0] if alone else f"[{', '.join(items)}]"
