"""Whether a page of results can be read on a phone, and with aids."""

from axe_playwright_python.sync_playwright import Axe

_FAULTS = """() => {
  const faults = [];
  if (document.documentElement.scrollWidth > 390) faults.push("The page is too wide");
  for (const each of document.querySelectorAll("main *")) {
    const size = parseFloat(getComputedStyle(each).fontSize);
    if (size < 12) faults.push(`${each.tagName} has ${size} px`);
  }
  for (const image of document.querySelectorAll("figure img")) {
    const source = atob(image.src.split(",")[1]);
    const svg = new DOMParser().parseFromString(source, "image/svg+xml").documentElement;
    const sizes = [...svg.querySelectorAll("text")].map((each) => parseFloat(each.style.fontSize));
    const least = (Math.min(...sizes) * image.width) / svg.viewBox.baseVal.width;
    if (!(least >= 12 && least < 20)) faults.push(`${image.alt} has text of ${least} px`);
  }
  return faults;
}"""


def assert_readable(page):
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate(_FAULTS) == [], page.url
    found = Axe().run(page, options={"resultTypes": ["violations"]})
    assert found.violations_count == 0, f"{page.url}: {found.generate_report()}"
    numbers = [f"Figure {each + 1}." for each in range(page.locator("img").count())]
    assert page.locator("figcaption b").all_inner_texts() == numbers != [], page.url
