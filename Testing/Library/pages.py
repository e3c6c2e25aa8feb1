"""Reading the pages and tables that `cvseg` writes."""

import base64
import csv
from html.parser import HTMLParser
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image


class Page(HTMLParser):
    """Each element's name and attributes, and each run of text, as a browser would parse them."""

    def __init__(self, path):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, name, attributes):
        self.elements.append((name, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)

    def values(self, *attributes):
        return [found[key] for _, found in self.elements for key in attributes if key in found]

    def beside(self, name):
        return self.texts[self.texts.index(name) + 1]

    def picture(self, alt):
        (source,) = (found["src"] for _, found in self.elements if found.get("alt") == alt)
        return np.asarray(Image.open(BytesIO(base64.b64decode(source.partition(",")[2]))))


def summary(folder="out"):
    with Path(folder, "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
