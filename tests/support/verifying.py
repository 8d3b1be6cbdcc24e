"""Short ways to a verifier and a report on a `Chain`."""

import pcert
from tools.vectors.seeded import NOW


def verifier_of(chain, /, **options):
    usual = {"trust": [chain.root.certificate], "chain": [chain.ca.certificate]}
    return pcert.Verifier(**usual | options)


def report_on(chain, /, data=None, at=NOW, **options):
    """By default, on the end entity."""
    return verifier_of(chain, **options).check(data or chain.leaf.certificate.encoded, at=at)


def rules(report):
    return {finding.rule for finding in report.findings}
