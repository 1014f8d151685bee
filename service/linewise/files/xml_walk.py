"""One pass over an XML document, within the limits. No tree is built, and nothing is fetched."""

from collections.abc import Callable, Mapping
from pathlib import Path
from xml.parsers import expat

from linewise.domain.errors import InputError
from linewise.files import limits

Attributes = dict[str, str]
Handler = Callable[[Attributes], None]

_CHUNK_BYTES = 1 << 20


class XmlWalk:
    """Calls a handler as each element of its name starts or ends. A prefix is no part of it."""

    def __init__(self, path: Path) -> None:
        self.open_elements: list[str] = []
        """From the root down to the present element."""
        self._path = path
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.EntityDeclHandler = self._refuse_entity

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def run(
        self,
        utf_8: bytes,
        starts: Mapping[str, Handler],
        ends: Mapping[str, Callable[[], None]],
        on_text: Callable[[str], None] | None = None,
    ) -> None:
        parser, open_elements, elements = self._parser, self.open_elements, 0

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal elements
            elements += 1
            open_elements.append(name := tag.rpartition(":")[2])
            if len(open_elements) > limits.MAX_XML_NESTING:
                raise limits.too_large(self._path, limits.MAX_XML_NESTING, "levels of XML")
            if name in starts:
                starts[name](attributes)

        def end(_: str) -> None:
            if (name := open_elements.pop()) in ends:
                ends[name]()

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = on_text
        try:
            for offset in range(0, len(utf_8), _CHUNK_BYTES):
                if offset - parser.CurrentByteIndex > limits.MAX_XML_TAG_BYTES:
                    raise limits.too_large(self._path, limits.MAX_XML_TAG_BYTES, "bytes in a tag")
                parser.Parse(utf_8[offset : offset + _CHUNK_BYTES])
                if elements > limits.MAX_XML_ELEMENTS:
                    raise limits.too_large(self._path, limits.MAX_XML_ELEMENTS, "XML elements")
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise InputError(f"{self._path}, line {error.lineno}: not valid XML: {cause}") from None

    def _refuse_entity(self, *_: object) -> None:
        raise InputError(f"{self._path}: XML that declares entities is not read")
