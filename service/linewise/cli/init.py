"""`linewise init`: a plant to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def init(
    path: Annotated[
        Path, typer.Argument(help="A folder, or the name of the plant file (.yaml).")
    ] = Path(),
) -> None:
    """Write a commented starter plant, with a placement file and a few orders."""
    from linewise.files.starter import ORDERS_FILE, write_starter

    plant_file = path if path.suffix.lower() in (".yaml", ".yml") else path / "plant.yaml"
    written = write_starter(plant_file)
    plant, orders = (shlex.quote(str(p)) for p in (plant_file, plant_file.with_name(ORDERS_FILE)))
    print(f"Wrote {', '.join(map(str, written))}. Next:")
    print(f"  linewise check {plant}")
    print(f"  linewise plan {plant} --orders {orders}")
