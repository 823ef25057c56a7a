"""Stream XML, with entities refused and nesting limited."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from bluelight.errors import InputError
from bluelight.files import limits


def elements(stream: IO[bytes], wanted: Collection[str], *, source: Path) -> Iterator[Element]:
    """Each element with a wanted tag, once it is whole. Tags and attributes lose their namespaces."""
    try:
        yield from _whole_elements(stream, wanted, source)
    except DefusedXmlException:
        raise InputError(
            f"{source}: declares XML entities, which are never expanded. Export it without a DOCTYPE."
        ) from None
    except (ParseError, LookupError) as error:
        raise InputError(f"{source}: not well-formed XML ({error}). Export or copy it again.") from None


def _whole_elements(stream: IO[bytes], wanted: Collection[str], source: Path) -> Iterator[Element]:
    open_elements: list[Element] = []
    open_wanted = 0
    for event, element in iterparse(stream, ("start", "end")):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]
            if element.attrib:
                element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
            open_elements.append(element)
            if element.tag in wanted:
                open_wanted += 1
            if len(open_elements) > limits.MAX_XML_DEPTH:
                raise InputError(
                    f"{source}: its XML is nested over {limits.MAX_XML_DEPTH} deep, which no real export is."
                )
        else:
            open_elements.pop()
            if element.tag in wanted:
                open_wanted -= 1
                yield element
            if open_elements and not open_wanted:
                open_elements[-1].clear()  # or the whole tree would stay in memory
