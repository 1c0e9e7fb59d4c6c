import csv
import re
from pathlib import Path

import pytest

from ruinlab_tools import cli

GUIDE = (Path(__file__).parents[3] / "book" / "homework.md").read_text("utf-8")


class Desk:
    """A lecturer's folder. The commands return their exit code, and leave their words in `said`."""

    guide = GUIDE

    def __init__(self, capsys):
        self.capsys = capsys

    def run(self, *words):
        code = cli.main([str(word) for word in words])
        self.said = "".join(self.capsys.readouterr())
        return code

    def assign(self, roster, *flags, folder="hw", chapter="foundations"):
        return self.run(
            "assign", chapter, "--roster", self.save("roster", roster), *flags, "-o", folder
        )

    def mark(self, answers, *flags, output="marks.csv"):
        return self.run("mark", "hw", self.save("answers", answers), *flags, "-o", output)

    def save(self, stem, content):
        """Text or bytes as a CSV file, and rows as a workbook."""
        if isinstance(content, list):
            import openpyxl

            book = openpyxl.Workbook()
            for row in content:
                book.active.append(row)
            book.save(f"{stem}.xlsx")
            return f"{stem}.xlsx"
        Path(f"{stem}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return f"{stem}.csv"

    def rows(self, path):
        with open(path, encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def key(self, folder="hw"):
        rows = self.rows(f"{folder}/key.csv")
        return {(row["student"], row["question"]): float(row["answer"]) for row in rows}

    def files(self, folder="hw"):
        return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def desk(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("profit.py").write_text(re.search(r"(?s)```python\n(.*?)```", GUIDE)[1], "utf-8")
    return Desk(capsys)
