from datetime import UTC, datetime
from hashlib import sha256, sha384

import pytest

from pcert import ParameterError, UnsupportedError
from pcert._dot2.messages import Spdu
from pcert._dot2dot1.elector_lists import (
    CertificateChain,
    CertificateManagementInfoStatus,
    CompositeCrl,
    CtlInfoStatus,
    MultiSignedCtl,
    ToBeSignedCtlSignature,
)
from tools.vectors.list_parties import Parties

DAY = datetime(2027, 1, 5, tzinfo=UTC)


@pytest.fixture(scope="module")
def parties():
    return Parties()


def test_a_list_names_its_certificates_by_hash(parties):
    ctl = MultiSignedCtl.from_message(parties.elected(7, quorum=2).to_message())
    electors = [elector.certificate for elector in parties.electors]
    assert ctl.certificates == (*electors, parties.root.certificate)
    assert ctl.contents.elector_approve == tuple(sha384(e.encoded).digest() for e in electors)
    assert ctl.contents.root_ca_approve == (sha256(parties.root.certificate.encoded).digest(),)
    assert (ctl.contents.sequence_number, ctl.contents.quorum) == (7, 2)
    for signature in ctl.signatures:
        stated = ToBeSignedCtlSignature.from_message(signature.to_bytes())
        assert stated.tbs_ctl_hash == sha384(ctl.tbs_ctl).digest()


def test_a_384_bit_root_is_named_by_the_end_of_its_sha384(parties):
    root = parties.tlm.certificate
    approved = parties.elected(0, roots=[root]).contents.root_ca_approve
    assert approved == (sha384(root.encoded).digest()[16:],)


def test_the_files_around_a_list_read_back(parties):
    home = Spdu.from_bytes(parties.elected(0).to_message())
    for made in (
        CertificateChain(home_ctl=home, others=[parties.aa.certificate]),
        CompositeCrl(home_ctl=home),
    ):
        assert type(made).from_message(made.to_message()) == made
    newest = CtlInfoStatus(series_id=bytes(8), sequence_number=3, last_update=DAY)
    status = CertificateManagementInfoStatus(ctl=[newest], ca_ccf=DAY).sign(parties.root)
    assert CertificateManagementInfoStatus.from_message(status).ctl[0].last_update == DAY


def test_an_unknown_type_and_no_signer_are_refused(parties):
    with pytest.raises(UnsupportedError, match="type 2"):
        _ = parties.elected(0).replace(type=2).contents
    with pytest.raises(ParameterError, match="at least one"):
        parties.elected(0, signers=[])
