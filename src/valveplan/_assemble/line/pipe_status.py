"""Warn when pipe that is planned is marked in its layer as abandoned, or as otherwise out of service."""

import re
from collections.abc import Sequence

from valveplan._assemble.features.status import says_gone
from valveplan._log import Log
from valveplan._read.vectors.domains import meaning
from valveplan._read.vectors.layer import Layer
from valveplan._topology.parts import Parts
from valveplan._units import km, listed
from valveplan._vocabulary import key

# Matches the names of fields that hold a status, such as STATUS, OP_STAT, LIFECYCLE or ESTADO.
_STATUS_FIELD = re.compile(r"stat(us|ut|e$|$)|lifecyc|estado|etat|situac|zustand|condition|service|usage")
_NPMS_FIELD = "statuscd"  # The status field of the US National Pipeline Mapping System.
_NPMS_CODES = ("b", "d", "r")  # Its codes for abandoned, idle and retired.
# Fields of yes and no, each with the values that mean out of service.
_FLAG_FIELDS = {
    **dict.fromkeys(("abandoned", "isabandoned", "retired", "isretired", "disused"), ("yes", "y", "true", "1")),
    **dict.fromkeys(("inservice", "active", "isactive", "operating"), ("no", "n", "false", "0")),
}


def warn_of_pipe_out_of_service(layer: Layer, lines: Sequence[Parts], where: str | None, log: Log) -> None:
    """Warn of each field that marks some pipe of these lines as out of service, with a filter that leaves it out."""
    for field in layer.fields.columns:
        if not (values := _values_out_of_service(layer, field)):
            continue
        marked_m = sum(
            float(line.feature_m()[line.layer.fields[field].isin(list(values)).to_numpy()].sum()) for line in lines
        )
        if not marked_m:
            continue
        cure = "Check that this is the pipe that you mean."
        if not layer.fields[field].isin(list(values)).all():
            cure = f"To leave it out, give --where {_filter(str(field), list(values), where)}."
        log.warn(
            f"{layer.name}: {km(marked_m)} of the planned pipe seems to be out of service, because its {field} is "
            f"{listed(map(repr, values.values()), 5)}. It is planned like any other pipe. {cure}"
        )


def _values_out_of_service(layer: Layer, field: str) -> dict[object, str]:
    """Return the stored values of a field that mean out of service, each with the words that the user sees."""
    name, column, codes = key(field), layer.fields[field], layer.codes.get(field)
    is_status = bool(_STATUS_FIELD.search(name))
    if column.dtype.kind != "O" and not codes and name not in _FLAG_FIELDS:
        return {}
    found: dict[object, str] = {}
    for value in {cell for cell in column.dropna().tolist() if isinstance(cell, str | int | float)}:
        words = (codes and meaning(codes, value)) or (value if isinstance(value, str) else f"{value:g}")
        word = key(words)
        if name in _FLAG_FIELDS:
            is_out = word in _FLAG_FIELDS[name]
        else:
            is_out = says_gone(words, is_status=is_status) or (name == _NPMS_FIELD and word in _NPMS_CODES)
        if is_out:
            found[value] = words
    return dict(sorted(found.items(), key=lambda item: item[1]))


def _filter(field: str, values: list[object], where: str | None) -> str:
    """Return a --where filter, quoted for a shell, that adds to the user's own and keeps features with no status."""
    column = field if re.fullmatch(r"[A-Za-z]\w*", field, re.ASCII) else f'"{field}"'
    literals = ", ".join(
        "'" + value.replace("'", "''") + "'" if isinstance(value, str) else f"{value:g}" for value in values
    )
    sql = f"{column} IS NULL OR {column} NOT IN ({literals})"
    return '"' + (f"({where}) AND ({sql})" if where else sql).replace('"', '\\"') + '"'
