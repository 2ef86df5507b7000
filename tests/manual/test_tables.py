import importlib.util
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_measured_table_is_shown_once_and_as_its_data_have_it():
    spec = importlib.util.spec_from_file_location("tables", ROOT / "benchmarks" / "tables.py")
    spec.loader.exec_module(tables := importlib.util.module_from_spec(spec))
    pages = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    stored = {path.stem for path in tables.RESULTS.glob("*.csv")} - {"race_points"}
    assert sorted(re.findall(r"<!-- table: (\w+) -->", pages)) == sorted(stored)
    assert tables.with_tables(pages) == pages
