"""How much a reader accepts. Each limit is far above real use, and refuses a runaway file early."""

from pathlib import Path

from linewise.domain.errors import InputError

MEGABYTE = 1_000_000

MAX_FILE_BYTES = 32 * MEGABYTE
MAX_UNPACKED_BYTES = 64 * MEGABYTE
MAX_ROWS = 100_000
MAX_COLUMNS = 256
MAX_CELLS = 3_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_PREAMBLE_ROWS = 200
MAX_NAME_CHARACTERS = 250

MAX_DESIGN_BYTES = 256 * MEGABYTE
"""ODB++ and IPC-2581 hold all of a board's copper too."""
MAX_TAR_BYTES = 1000 * MEGABYTE
MAX_ARCHIVE_ENTRIES = 50_000
MAX_ARCHIVE_NESTING = 3
MAX_XML_NESTING = 64
MAX_XML_ELEMENTS = 8_000_000
MAX_XML_TAG_BYTES = 4 * MEGABYTE

MAX_PLANT_BYTES = 8 * MEGABYTE
MAX_PLANT_VALUES = 500_000
MAX_NESTING = 20


def too_large(where: Path | str, limit: int, things: str) -> InputError:
    return InputError(f"{where}: too large: the limit is {limit:,} {things}")
