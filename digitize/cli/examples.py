"""The examples at the foot of each command's help."""

EXAMPLES = {
    "open": ("ctg open", "ctg open scans/"),
    "run": ("ctg run scans/ -o out --default-speed 1",),
    "digitize": ("ctg digitize cellar/ -o out --group folder -j 4",),
    "review": ("ctg review out --reviewer Ann",),
    "analyze": ("ctg analyze out -o out",),
    "study": ('ctg study out --outcomes births.xlsx --pathological "pH<7.05" -o study',),
    "export": ("ctg export out -o to-share --format edf --pseudonymize",),
    "validate": ("ctg validate -o proof",),
    "stencil": ("ctg stencil -o stencil.pdf --recording D75-5766",),
    "simulate": ("ctg simulate -o made-up --kind flatbed --count 3",),
}


def epilog(command: str) -> str:
    """Typer joins lines that no empty one parts."""
    return "\n\n".join(f"Example: {line}" for line in EXAMPLES[command])
