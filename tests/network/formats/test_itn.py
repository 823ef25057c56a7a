import gzip
import zipfile

import pytest
from network.road_files import EAST, NORTH, WITH_FLYOVER, links_of

import bluelight


def itn_link(fid, points, start, end, term="Local Street", grade=0):
    separation = f'gradeSeparation="{grade}"' if grade else ""
    nodes = f"""<osgb:directedNode orientation="+" xlink:href="#{end}" {separation}/>
        <osgb:directedNode orientation="-" xlink:href="#{start}"/>"""
    coordinates = " ".join(f"{EAST + x},{NORTH + y}" for x, y in points)
    return f"""<osgb:networkMember><osgb:RoadLink fid="{fid}"><osgb:descriptiveTerm>{term}</osgb:descriptiveTerm>
        <osgb:polyline><gml:LineString><gml:coordinates>{coordinates}</gml:coordinates></gml:LineString></osgb:polyline>
        {nodes}</osgb:RoadLink></osgb:networkMember>"""


def itn_rule(link, orientation, instruction):
    return f"""<osgb:RoadRouteInformation><osgb:environmentQualifier><osgb:instruction>{instruction}</osgb:instruction>
        </osgb:environmentQualifier>
        <osgb:directedLink orientation="{orientation}" xlink:href="#{link}"/></osgb:RoadRouteInformation>"""


def tile(*features, doctype=""):
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("osgb", "gml", "xlink"))
    collection = f"<osgb:FeatureCollection {spaces}>{''.join(features)}</osgb:FeatureCollection>"
    return f'<?xml version="1.0"?>{doctype}{collection}'.encode()


WEST_LINK = itn_link("w", [(0, 0), (100, 0)], "a", "x", "A Road")
TILES = [
    tile(WEST_LINK, itn_link("s", [(100, -100), (100, 0)], "c", "x", grade=1), itn_rule("e", "-", "One Way")),
    tile(
        WEST_LINK,
        itn_link("e", [(100, 0), (150, 5), (200, 0)], "x", "b"),
        itn_link("n", [(100, 100), (100, 0)], "d", "x", grade=1),
        itn_rule("w", "+", "No Turn"),
    ),
]


@pytest.mark.parametrize("given", ["itn", "itn.zip"])
def test_itn_tiles_with_a_flyover_and_a_one_way(tmp_path, given):
    files = {"tq/0.gml": TILES[0], "tq/1.gz": gzip.compress(TILES[1]), "licence.txt": b"terms"}
    with zipfile.ZipFile(tmp_path / "itn.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
        archive.extractall(tmp_path / "itn")
    assert links_of(bluelight.read_network(tmp_path / given)) == WITH_FLYOVER


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        pytest.param("a.gml", tile("&x;", doctype='<!DOCTYPE a [<!ENTITY x "xx">]>'), "entities", id="entity"),
        pytest.param("a.gml", tile("<a>" * 100 + "</a>" * 100), "nested", id="deep"),
        pytest.param("a.gml", TILES[0][:-30], "not well-formed", id="cut short"),
        pytest.param("a.gml", tile(WEST_LINK.replace("A Road", "Canal")), "unknown type 'Canal'", id="unknown type"),
    ],
)
def test_a_bad_tile_is_named_with_its_fix(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(bluelight.InputError, match=f"{name}.*{message}"):
        bluelight.read_network(tmp_path / name)
