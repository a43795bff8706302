"""The file reference follows the schema."""

import runpy

from tests.building import EXAMPLES


def test_the_file_reference_is_up_to_date():
    script = runpy.run_path(str(EXAMPLES.parent / "docs" / "make_input_tables.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "Run python docs/make_input_tables.py"
