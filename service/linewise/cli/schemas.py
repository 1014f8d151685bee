"""`linewise schemas`: the interfaces, described for other programs."""

import json
from pathlib import Path
from typing import Annotated

import typer

from linewise.domain.errors import InputError


def schemas(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
) -> None:
    """Write the AsyncAPI and OpenAPI documents, and a JSON Schema for each MQTT message."""
    from linewise.runtime.schemas import documents

    for name, document in documents().items():
        file = folder / name
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8", newline="\n")
        except OSError as error:
            raise InputError(f"{error.filename or file}: {error.strerror}") from None
        print(file)
