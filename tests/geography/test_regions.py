import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcert._cli.notation_region import parse_region
from pcert._dot2.regions import Location, Rectangles
from pcert._geography.containment import location_within, region_within

SQUARE = "polygon:0,0;0,1;1,1;1,0"
U_SHAPE = "polygon:0,0;0,3;3,3;3,2;1,2;1,1;3,1;3,0"
RING = "rect:3,0,2,3;1,0,0,3;3,0,0,1;3,2,0,3"


@pytest.mark.parametrize(
    ("inner", "outer", "answer"),
    [
        ("US", "CA,US", True),
        ("US,MX", "CA,US", False),
        ("US:6", "US", True),
        ("US", "US:6", False),
        ("US:6/37", "US:6+32", True),
        ("US:6", "US:6/37", False),
        ("US:6/37+6/59", "US:6/37", False),
        ("DE", "150", True),
        ("DE:2", "155", True),
        ("US", "150", False),
        ("150", "DE", False),
        ("155,39", "150", True),
        ("830", "GG,JE", True),
        ("MX", "3", True),
        ("MX", "21", False),
        ("DE,CY,IE", "65535", True),
        ("GB", "65535", False),
        ("RE", "65535", None),
        ("65535", "150", False),  # Cyprus is in Western Asia
        ("65535", "150,CY", True),
        ("PR", "US", False),
        ("999", "999", True),
        ("999", "150", None),
        ("DE", "FR,999", None),
        ("DE", "150:1", None),
        ("150:1", "DE", None),
        (SQUARE, "1", True),
        ("circle:38.5,-98,500", "US", True),
        ("US", "circle:0,0,100", None),
        ("circle:42,-83,100", "circle:42,-83,100", True),
        ("circle:42,-83,101", "circle:42,-83,100", False),
        ("circle:42.01,-83,1000", "circle:42,-83,2500", True),
        ("circle:42.01,-83,1000", "circle:42,-83,2000", False),
        ("circle:42.01,-83,1000", "circle:42,-83,2112", None),
        ("rect:2,1,1,2", "rect:2,0,0,2", True),
        ("rect:2,0,0,4", "rect:2,0,0,2;2,2,0,4", True),
        ("rect:3,0,0,3", RING, False),
        ("rect:1,179,0,-179", "rect:2,170,0,-170", True),
        ("rect:1,-179,0,179", "rect:2,170,0,-170", False),
        ("circle:0,180,5000", "rect:1,179,-1,-179", True),
        ("circle:0.5,0.5,50000", SQUARE, True),
        ("circle:0.5,0.5,60000", SQUARE, False),
        ("circle:-0.5,-179.5,100", SQUARE, False),
        ("polygon:2,0.5;2,2.5;0.5,1.5", U_SHAPE, False),
        ("polygon:0.2,0.5;0.2,2.5;0.8,1.5", U_SHAPE, True),
        ("polygon:0.5,0.5;0.5,2.5;2.5,2.5;2.5,0.5", RING, None),
        (SQUARE, "rect:2,-1,-1,2", True),
        ("rect:2,-1,-1,2", SQUARE, False),
        # The great circle between two points of the 60th parallel bows north of the 61st.
        ("polygon:60,0;60,40;59,20", "rect:61,-1,58,41", False),
    ],
)
def test_containment(inner, outer, answer):
    assert region_within(parse_region(inner), parse_region(outer)) is answer


def test_an_unknown_location_is_undecided():
    assert location_within(Location(900000001, 1800000001), parse_region(SQUARE)) is None


_SPAN = st.lists(st.integers(0, 5), min_size=2, max_size=2, unique=True).map(sorted)
_BOXES = st.lists(st.tuples(_SPAN, _SPAN), min_size=1, max_size=4)


@given(inner=_BOXES, outer=_BOXES)
def test_rectangles_agree_with_counting_cells(inner, outer):
    def cells(boxes):
        return {(y, x) for rows, columns in boxes for y in range(*rows) for x in range(*columns)}

    def region(boxes):
        return Rectangles(tuple((Location(n, w), Location(s, e)) for (s, n), (w, e) in boxes))

    assert region_within(region(inner), region(outer)) is (cells(inner) <= cells(outer))
