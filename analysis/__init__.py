"""Series to findings: baseline, dips, scores, coupling and studies."""
