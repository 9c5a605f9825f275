"""Print docs/reasons.md from the catalogue of doubts."""

from digitize.reader.common.doubt import REASONS

print("""# Reasons for review

Each doubt in `record.json` has one of these codes. Programs should go by the code, as the words may change.
A recording lists its doubts in this order, the worst first. One about a stretch names its times.

| code | about | when | mend |
| --- | --- | --- | --- |""")
for code, reason in REASONS.items():
    print(f"| `{code}` | {reason.about} | {reason.when} | {reason.mend} |")
