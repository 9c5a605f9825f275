import graphlib
import re
from pathlib import Path

import digitize.workbench


def test_the_pages_scripts_import_each_other_in_no_circle():
    imports = {
        script: {
            (script.parent / name).resolve()
            for name in re.findall(r'from "(\.[^"]+)"', script.read_text("utf-8"))
        }
        for script in Path(digitize.workbench.__file__).resolve().parent.rglob("*.js")
    }
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 10
