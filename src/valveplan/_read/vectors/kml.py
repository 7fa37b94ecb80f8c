"""Read the tree of folders in a KML or KMZ file. GDAL makes each folder a layer, and loses their nesting."""

import io
import json
import posixpath
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring
from xml.parsers import expat

from valveplan._geo.gdal_paths import File, suffix
from valveplan._read.encodings import guess_encoding
from valveplan._read.sources import is_junk

_CONTAINERS = ("Document", "Folder")
_FEATURES = (*_CONTAINERS, "Placemark", "NetworkLink", "GroundOverlay", "ScreenOverlay", "PhotoOverlay")
_SHAPES = {"Point": "Point", "LineString": "LineString", "gx:Track": "LineString", "Polygon": "Polygon"}


@dataclass(eq=False)
class Folder:
    """One folder or document in a KML file."""

    name: str
    root: Element  # The root element of its file, which holds the schemas of its fields.
    placemarks: list[Element] = field(default_factory=list)
    links: list[str] = field(default_factory=list)  # Network links to other files, which are not read.
    folders: list["Folder"] = field(default_factory=list)

    def walk(self) -> Iterator["Folder"]:
        yield self
        for folder in self.folders:
            yield from folder.walk()

    def geometry_type(self) -> str:
        """Name the geometry types of the folder's own placemarks, leaving out its subfolders."""
        tags = {element.tag for placemark in self.placemarks for element in placemark.iter()}
        rings = {"LineString"} if "LinearRing" in tags and "Polygon" not in tags else set()
        return ", ".join(sorted({_SHAPES[tag] for tag in tags & _SHAPES.keys()} | rings))


def read_folders(file: File) -> Folder:
    """Return the top folder of a KML or KMZ file. Repeated folder names are numbered, as GDAL numbers them."""
    texts = {file.name: file.read_bytes()}
    if suffix(file) == ".kmz":
        with zipfile.ZipFile(io.BytesIO(texts.pop(file.name))) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".kml") and not is_junk(name)]
            texts = {name: archive.read(name) for name in names}
        if not texts:
            raise ValueError("it holds no KML")
    # The main document is doc.kml, or else the one nearest the top of the archive.
    top = _document(min(texts, key=lambda name: (name.lower() != "doc.kml", name.count("/"))), file.stem, texts)
    seen: Counter[str] = Counter()
    for folder in sorted(top.walk(), key=lambda folder: folder is top and not top.placemarks):
        seen[folder.name] += 1
        if seen[folder.name] > 1:
            folder.name += f" (#{seen[folder.name]})"
    return top


def _document(member: str, name: str, unread: dict[str, bytes]) -> Folder:
    """Parse one KML document into folders, following its links to other documents of the same KMZ.

    Each document is removed from `unread` as it is parsed, so that links cannot go round in a circle.
    """
    root = _parsed(unread.pop(member))

    def folder_of(container: Element, default: str) -> Folder:
        folder = Folder((container.findtext("name") or "").strip() or default, root)
        for number, child in enumerate(child for child in container if child.tag in _FEATURES):
            if child.tag in _CONTAINERS:
                folder.folders.append(folder_of(child, f"Layer{number}"))
            elif child.tag == "Placemark":
                folder.placemarks.append(child)
            elif child.tag == "NetworkLink" and (href := (child.findtext("*/href") or "").strip()):
                linked = posixpath.normpath(posixpath.join(posixpath.dirname(member), unquote(href)))
                if linked in unread:
                    folder.folders.append(_document(linked, posixpath.basename(linked)[:-4], unread))
                else:
                    folder.links.append(href)
        return folder

    features = [child for child in root if child.tag in _FEATURES]
    alone = root.tag == "kml" and len(features) == 1 and features[0].tag in _CONTAINERS
    return folder_of(features[0] if alone else root, name)


def _parsed(text: bytes) -> Element:
    """Parse the XML without namespaces, because many files use prefixes that they never declare."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.removeprefix("kml:"), attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.removeprefix("kml:"))
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(_decoded(text).lstrip(), True)
    except expat.ExpatError as error:
        raise ValueError(str(error)) from error
    return builder.close()


def _decoded(text: bytes) -> str:
    """Decode the XML here, because expat reads no Asian code page, and many files declare the wrong encoding."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", text)
    for encoding in (json.detect_encoding(text), *([declared[1].decode()] if declared else [])):
        with suppress(UnicodeDecodeError, LookupError):
            return text.decode(encoding)
    return text.decode(guess_encoding(text), "replace")


def as_one_layer(folders: Sequence[Folder]) -> bytes:
    """Return one KML document with these folders' own placemarks. Several folders add the field `folder`."""
    spaces = {
        "xmlns": "http://www.opengis.net/kml/2.2",
        "xmlns:gx": "http://www.google.com/kml/ext/2.2",
    }
    root = Element("kml", spaces)
    document = SubElement(root, "Document")
    for source in dict.fromkeys(folder.root for folder in folders):
        document.extend(source.iter("Schema"))
    for folder in folders:
        document.extend(map(_with_one_mode, folder.placemarks))
        for placemark in folder.placemarks if len(folders) > 1 else ():
            data = placemark.find("ExtendedData")
            data = SubElement(placemark, "ExtendedData") if data is None else data
            if data.find("Data[@name='folder']") is None:
                SubElement(SubElement(data, "Data", name="folder"), "value").text = folder.name
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _with_one_mode(placemark: Element) -> Element:
    """Give all lines of a placemark the same altitude mode, which is `absolute` only if it was for all of them.

    GDAL reports a single mode for each placemark.
    """
    lines = list(placemark.iter("LineString"))
    modes = [(line, child) for line in lines for child in line if child.tag.endswith("altitudeMode")]
    if others := [mode for _, mode in modes if (mode.text or "").strip() != "absolute"]:
        for line, mode in modes:
            line.remove(mode)
        for line in lines:
            line.append(others[0])
    return placemark
