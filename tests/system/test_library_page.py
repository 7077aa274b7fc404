"""docs/library.md lists every public name of the library, with a type that the checker accepts."""

import re
import subprocess

from support import ROOT, HeddleTest


def listed():
    """For each module, the names of its values and their types."""
    page = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    for module, names in re.findall(r"<!-- names: (\w+) -->\n(.*?)<!-- end -->", page, re.S):
        yield module, re.findall(r"^- `(\S+) : (.*)`", names, re.M)


class LibraryPage(HeddleTest):
    def test_the_page_is_up_to_date(self):
        done = subprocess.run(
            [ROOT / "docs/update-library", "--check"], capture_output=True, text=True, check=False
        )
        self.assertEqual((done.returncode, done.stderr), (0, ""))

    def test_a_program_can_use_each_name_at_its_listed_type(self):
        for module, names in listed():
            with self.subTest(module):
                self.assertTrue(names)
                lines = [] if module == "prelude" else [f"open {module};"]
                for name, signature in names:
                    value = name if name[0].isalpha() else f"({name})"
                    if (module, name) == ("Schema", "derive"):  # which needs a fully known type
                        signature = signature.replace("(a)", "(Int)")
                    lines.append(f"sig listed : {signature} var listed = {value};")
                done = self.heddle("check", self.write("listed.hd", "\n".join(lines)))
                self.assertEqual((done.returncode, done.stderr), (0, ""))
