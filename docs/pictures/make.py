"""Make the manual's pictures from the example data. Run it from any folder; it needs Chromium."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import valveplan as vp

HERE = Path(__file__).parent
DATA = HERE.parents[1] / "data"
# Each picture's page, and the first and last element that it shows.
PICTURES = {
    "first-page": ("plan/report.html", "header", "#result"),
    "map-and-profile": ("plan/report.html", "section:has(#map)", "section:has(#profile)"),
    "rupture": ("rupture/rupture.html", "section:has(#profile)", "section:has(#release)"),
    "scenarios": ("study/scenarios.html", "#table2", "figure:has(#sites)"),
}


def write_pages(folder: Path) -> None:
    study = vp.run(DATA / "project.toml")
    study.write(folder / "study")
    study.plans["base"].write(folder / "plan")
    line = vp.read_pipeline(DATA / "route.shp", dem=DATA / "dem.tif", diameter_field="bore_in")
    vp.rupture(line, "worst", folder / "plan/valves.csv", closing_minutes=10).write(folder / "rupture")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_pages(Path(folder))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 900})
        for name, (file, first, last) in PICTURES.items():
            page.goto(Path(folder, file).as_uri())
            top, bottom = (page.locator(selector).bounding_box() for selector in (first, last))
            height = bottom["y"] + bottom["height"] - top["y"] + 32
            clip = {"x": top["x"] - 16, "y": top["y"] - 16, "width": top["width"] + 32, "height": height}
            page.screenshot(path=HERE / f"{name}.png", full_page=True, clip=clip)


if __name__ == "__main__":
    main()
