"""Files out of zip and tar archives. They are unpacked in memory, so nothing is ever written."""

import bz2
import copy
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, cast

from linewise.domain.errors import InputError
from linewise.files import limits

ZIP = b"PK\x03\x04"
ARCHIVE_ERRORS = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)
_COMPRESSED_SUFFIXES = (".z", ".gz")
_ARCHIVE_SUFFIXES = (".zip", ".tgz", ".tar", ".tar.gz", ".tar.z")
_TAR_MARK = slice(257, 262)
_HEAD_BYTES = 512
_LONGEST_TAR_HEADER = 100_000
_WIDEST_LZW_CODE = 16


def is_packed(data: bytes) -> bool:
    return data.startswith((ZIP, *_DECOMPRESSORS)) or data[_TAR_MARK] == b"ustar"


class Unpacker:
    """Unpacks one file. Archives within it draw on the same allowances."""

    def __init__(self, path: Path, most_bytes: int) -> None:
        self._path = path
        self._most_bytes = most_bytes
        self._room = most_bytes
        self._entries = 0
        self._tar_bytes = 0

    def zip_members(self, data: bytes) -> dict[str, bytes]:
        """Everything in a zip file, as it is."""
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            self._require_room(sum(member.file_size for member in archive.infolist()))
        return {name: read() for name, read in self._zip_entries(data)}

    def files(
        self, data: bytes, name: str, is_wanted: Callable[[str], bool], depth: int = 1
    ) -> dict[str, bytes]:
        """The wanted files, uncompressed, by their paths in lower case and without .Z or .gz."""
        if not is_packed(data):
            return {name: data}
        if depth > limits.MAX_ARCHIVE_NESTING:
            raise limits.too_large(self._path, limits.MAX_ARCHIVE_NESTING, "nested archives")
        if data.startswith(ZIP):
            entries = self._zip_entries(data)
        elif _stream(data).read(_HEAD_BYTES)[_TAR_MARK] == b"ustar" or name.endswith(".tar"):
            entries = self._tar_entries(_stream(data))
        else:
            return self.files(self._read(_stream(data)), name, is_wanted, depth + 1)
        found: dict[str, bytes] = {}
        for entry, read in entries:
            if is_wanted(inner := bare_name(entry)) or entry.lower().endswith(_ARCHIVE_SUFFIXES):
                files = self.files(read(), inner, is_wanted, depth + 1)
                found |= {key if key == inner else f"{inner}/{key}": files[key] for key in files}
        return found

    def _zip_entries(self, data: bytes) -> Iterator[tuple[str, Callable[[], bytes]]]:
        def reader(member: zipfile.ZipInfo) -> Callable[[], bytes]:
            def read() -> bytes:
                self._require_room(member.file_size)
                # zipfile unpacks the other methods all at once, however little is asked for.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise ValueError("only the usual zip compression, Deflate, is read")
                if member.flag_bits & 1:
                    raise ValueError("it needs a password")
                member.file_size = self._room + 1  # The stated size may be false, so count.
                with archive.open(member) as file:
                    return self._read(file)

            return read

        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.infolist():
                self._count_entry()
                if not member.filename.endswith("/"):
                    yield member.filename, reader(copy.copy(member))

    def _tar_entries(self, stream: IO[bytes]) -> Iterator[tuple[str, Callable[[], bytes]]]:
        def reader(member: tarfile.TarInfo) -> Callable[[], bytes]:
            def read() -> bytes:
                self._require_room(member.size)
                return self._read(cast(IO[bytes], archive.extractfile(member)))

            return read

        metered = _Metered(stream)
        with tarfile.open(fileobj=cast(IO[bytes], metered), mode="r|") as archive:
            for member in archive:
                self._count_entry()
                self._count_tar_bytes(archive.offset - member.offset)
                metered.allow(archive.offset)
                if member.isreg():  # Links are never followed.
                    yield member.name, reader(member)

    def _read(self, file: IO[bytes]) -> bytes:
        content = file.read(self._room + 1)
        self._require_room(len(content))
        self._room -= len(content)
        return content

    def _require_room(self, size: int) -> None:
        if size > self._room:
            raise limits.too_large(self._path, self._most_bytes, "bytes once unpacked")

    def _count_entry(self) -> None:
        self._entries += 1
        if self._entries > limits.MAX_ARCHIVE_ENTRIES:
            raise limits.too_large(self._path, limits.MAX_ARCHIVE_ENTRIES, "files in an archive")

    def _count_tar_bytes(self, size: int) -> None:
        """A tar file has no index, so what is not wanted has to be unpacked too."""
        self._tar_bytes += size
        if self._tar_bytes > limits.MAX_TAR_BYTES:
            raise limits.too_large(self._path, limits.MAX_TAR_BYTES, "bytes in a tar archive")


def unpack(data: bytes, path: Path, is_wanted: Callable[[str], bool]) -> dict[str, bytes]:
    """The wanted files of an archive. Any other file comes back as the only one."""
    try:
        unpacker = Unpacker(path, limits.MAX_DESIGN_BYTES)
        return unpacker.files(data, bare_name(path.name), is_wanted)
    except InputError:
        raise
    except ARCHIVE_ERRORS as error:
        raise InputError(f"{path}: not a readable archive ({error})") from None


def bare_name(name: str) -> str:
    """As `Unpacker.files` gives it."""
    name = name.replace("\\", "/").lower().removeprefix("./")
    return name.rpartition(".")[0] if name.endswith(_COMPRESSED_SUFFIXES) else name


class _Metered:
    """tarfile holds a member's header in memory, however long it claims to be."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._position = 0
        self.allow(0)

    def allow(self, next_header: int) -> None:
        self._end = next_header + _LONGEST_TAR_HEADER

    def read(self, size: int) -> bytes:
        self._position += size
        if self._position > self._end:
            raise ValueError("a header is too long")
        return self._stream.read(size)


def _stream(data: bytes) -> IO[bytes]:
    file = io.BytesIO(data)
    opener = next((each for mark, each in _DECOMPRESSORS.items() if data.startswith(mark)), None)
    return cast(IO[bytes], opener(file)) if opener else file


def _lzw(file: IO[bytes]) -> object:
    """The .Z of Unix's `compress`, which ODB++ uses for single files."""
    from uncompresspy import LZWFile

    if int.from_bytes(file.read(3)[2:]) & 0x7F > _WIDEST_LZW_CODE:
        raise ValueError("the header of a .Z file is damaged")
    file.seek(0)
    return LZWFile(file, warn_truncation=False, save_checkpoints=False)


_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], object]] = {
    b"\x1f\x8b": gzip.open,
    b"\x1f\x9d": _lzw,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
