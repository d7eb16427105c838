import pytest

from cobre_pipeline.policy.legend import Entity
from cobre_pipeline.policy.matching.entities import pair_entities

FURNAS, MARIAS = Entity(0, "Furnas", (5733, 22950)), Entity(1, "Três Marias", (4250, 19528))


@pytest.mark.parametrize(
    ("ours", "expected"),
    [
        ([FURNAS, Entity(1, "TRES  MARIAS", (4250, 19528.4))], [(0, 0, None), (1, 1, None)]),
        (
            [Entity(0, "New"), Entity(1, "Furnas"), Entity(2, "Três Marias")],
            [(0, 1, "renumbered"), (1, 2, "renumbered")],
        ),
        ([FURNAS, Entity(1, "UHE 156", MARIAS.size)], [(0, 0, None), (1, 1, "renamed")]),
        ([FURNAS, Entity(1, "Sobradinho", (5447, 34116))], [(0, 0, None), (1, 1, "another")]),
        ([Entity(0, "Furnas", (0, 17217))], [(0, 0, "resized")]),
        # Furnas has taken the id of a plant that is gone, and happens to have its size.
        ([Entity(1, "Furnas", MARIAS.size)], [(0, 1, "resized"), (1, 1, "another")]),
    ],
)
def test_plants_pair_by_name_before_id(ours, expected):
    assert [(pair.theirs.id, pair.ours.id, pair.doubt) for pair in pair_entities([FURNAS, MARIAS], ours)] == expected


def test_a_name_that_two_plants_share_pairs_only_with_the_same_id():
    twins = [Entity(0, "Canoas"), Entity(1, "Canoas")]
    assert [(pair.theirs.id, pair.ours.id) for pair in pair_entities(twins, [twins[1], Entity(2, "Canoas")])] == [
        (1, 1)
    ]
