"""What a column's heading says about its part in a table."""

import re

from interactome.data.tables.numbers import is_missing
from interactome.data.tables.table import Column, Table, folded

# Headings that say what a column is. The first are proof; the others only tip the balance.
_COUNT_NAME = re.compile(r"freq(uency)?|counts?|cnt|n|anzahl|häufigkeit")
_VALUE_NAME = re.compile(rf"{_COUNT_NAME.pattern}|val(ues?)?|obs_value|wert")
_AMOUNT_NAME = re.compile(
    r"(.*[ _.])?(counts?|total|sum|amount|sales|units|qty|quantity|cases|weights?|number)|(n|num)[ _.].+"
)
_MODE_NAME = re.compile(
    r"year|quarter|month|week|(week)?day|date|time|hour|minute|age|sex|gender|p?class|grade|group|"
    r"level|category|type|zip|rating|dose|(.*[ _.])?(id|code)"
)
_ID_NAME = re.compile(r"(?i:(.*[ _.])?(id|uuid|key)|index|row|no\.?|nr\.?|#)|.*[a-z]I[dD]")
SDMX_VALUE = "OBS_VALUE"


def has_value_name(table: Table, column: Column) -> bool:
    """Tell whether the heading alone marks a column as the value."""
    name = folded(column.name)
    if _VALUE_NAME.fullmatch(name) and _holds_words(column) and any(c.is_numeric for c in table.columns):
        return False  # words under "freq" say how often
    if name == "n" and all(len(other.name) == 1 for other in table.columns):  # perhaps a letter like the rest
        last = table.columns[-1]
        if last is column:
            return not (table.find("l") and table.find("m"))
        return not last.is_numeric or last.name in table.options.mode_names
    return bool(_VALUE_NAME.fullmatch(name))


def _holds_words(column: Column) -> bool:
    return not any(is_missing(entry) or re.search(r"\d", str(entry)) for entry in column.entries[:20])


def has_count_name(column: Column) -> bool:
    """Tell whether the heading says that the numbers are counts, and so no weights or measurements."""
    return bool(_COUNT_NAME.fullmatch(folded(column.name)))


def has_amount_name(column: Column) -> bool:
    """Tell whether the heading, such as sales, suggests numbers to add up."""
    return bool(_AMOUNT_NAME.fullmatch(folded(column.name)))


def has_sum_name(column: Column) -> bool:
    """Tell whether the heading, such as value or sales, says that adding up is what is meant."""
    name = folded(column.name)
    return bool(_VALUE_NAME.fullmatch(name) or _AMOUNT_NAME.fullmatch(name)) and "weight" not in name


def has_mode_name(column: Column) -> bool:
    """Tell whether the heading, such as year, suggests that the numbers under it are levels."""
    return bool(_MODE_NAME.fullmatch(folded(column.name)))


def has_id_name(column: Column) -> bool:
    """Tell whether the heading marks a column as an identifier."""
    if folded(column.name) == "no":  # unless it counts the rows, it stands beside "yes"
        return [str(entry) for entry in column.entries[:3]] == ["1", "2", "3"]
    return bool(_ID_NAME.fullmatch(column.name))
