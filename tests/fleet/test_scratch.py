from hypothesis import given
from hypothesis import strategies as st

from pcert._fleet.scratch import Scratch
from pcert._scms.records import RevokedCertificate
from pcert._storage.database import Database, merge

KEYS, NUMBERS = st.sampled_from([b"a", b"b", b"c", b"d"]), st.integers(0, 2)


@given(st.lists(KEYS | st.builds(RevokedCertificate, KEYS, NUMBERS, NUMBERS)), KEYS, NUMBERS)
def test_it_answers_as_a_database_does(changes, key, number):
    scratch, kind = Scratch(), RevokedCertificate
    with Database() as database, Database() as merged:
        for store in (scratch, database):
            for change in changes:
                store.remove(kind, change) if isinstance(change, bytes) else store.put(change)
        merge(merged, scratch.snapshot())
        assert scratch.get(kind, key) == database.get(kind, key)
        for equal in [{}, {"series": number}, {"expiry": number}, {"series": 1, "expiry": number}]:
            found = database.find(kind, **equal)
            assert scratch.find(kind, **equal) == merged.find(kind, **equal) == found
