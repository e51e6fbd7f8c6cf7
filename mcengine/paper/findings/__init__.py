"""Where the paper's tables and its text part, and what the runs say about each place."""

from mcengine.paper.findings import chi_square, graphs, l1_norm
from mcengine.paper.findings.evidence import Evidence, Finding

__all__ = ["Evidence", "Finding", "all_findings"]


def all_findings(evidence: Evidence) -> list[Finding]:
    return [find(evidence) for module in (chi_square, l1_norm, graphs) for find in module.FINDINGS]
