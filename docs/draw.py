"""Redraw every picture in docs/images, by running the code that the manual shows."""

import contextlib
import io
import re
import runpy
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COLOURS = 96  # A palette makes the files about a third as large.


def main() -> None:
    texts = [page.read_text(encoding="utf-8") for page in PAGES]
    wanted = set(re.findall(r"images/([\w-]+\.png)", "".join(texts)))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with contextlib.redirect_stdout(io.StringIO()):
            for text in texts:
                code = "".join(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S))
                if "savefig" in code:
                    exec(code, {"__name__": "__main__"})
            for script in sorted((ROOT / "examples").glob("*.py")):
                runpy.run_path(str(script), run_name="__main__")
        for name in sorted(wanted):
            target = ROOT / "docs" / "images" / name
            with Image.open(name) as picture:
                small = picture.convert("RGB").quantize(
                    COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
                )
            small.save(target, optimize=True)
            print(f"{name}: {target.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
