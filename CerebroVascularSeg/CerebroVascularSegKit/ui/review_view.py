"""The Labels panel's list of places that are worth a look."""

from functools import partial

import qt

from CerebroVascularSegLib.core.changes import ReviewItem

from ..scene import inputs, views
from ..scene.overlays import Highlight
from ..tasks.editing import Review, Workbench
from .panel import Panel
from .widgets import Widget, button, even_row, note, say


class ReviewView:
    """The chosen place is centred in the views, with its fix in yellow."""

    def __init__(self, panel: Panel, bench: Workbench, layout: Widget) -> None:
        self._panel, self._bench = panel, bench
        self.review: Review | None = None
        self.highlight, self.list, self.summary = Highlight(), qt.QListWidget(), note()
        self.list.maximumHeight = 130
        self.list.connect("currentRowChanged(int)", self._visit)
        tip = "Likely gaps, likely false branches and disagreements, the likeliest first."
        self.find_button = button("Find places to check", self._find, tip)
        self.previous_button = button("Previous", partial(self._move, -1))
        self.next_button = button("Next", partial(self._move, 1))
        accept = partial(panel.runner.attempt, self._accept)
        self.accept_button = button("Accept", accept, "Make the fix, and go to the next place.")
        tip = "Another rater's or tool's labels, to find disagreements with."
        other = panel.form.selector("opinion", inputs.MASK_TYPES, "The automatic methods", tip)
        layout.addRow("Compare with:", other)
        self._steps = even_row(self.previous_button, self.next_button, self.accept_button)
        for widget in (self.find_button, self.summary, self.list, self._steps):
            layout.addRow(widget)

    def refresh(self) -> None:
        """Drop a list that no longer fits the labels, and tick the places that are fixed."""
        review, panel = self.review, self._panel
        case = self._bench.known(panel.settings.node("labels"))
        if review and not (case and case.history is review.history):
            self._show(None)
        items, row = self.review.items if self.review else [], self.list.currentRow
        fixed = [bool(review and review.is_fixed(item)) for item in items]
        for number, (item, done) in enumerate(zip(items, fixed, strict=True)):
            text = f"{number + 1}. {item.kind.capitalize()}: {item.fix.proposal}"
            self.list.item(number).setText(f"{text} (done)" if done else text)
        count = f"{sum(fixed)} of {len(items)} places fixed." if items else "Nothing stands out."
        say(self.summary, [count] if self.review else [])
        self.list.visible = self._steps.visible = bool(items)
        self.find_button.enabled = panel.ready
        self.previous_button.enabled = row > 0
        self.next_button.enabled = row < len(items) - 1
        self.accept_button.enabled = panel.ready and 0 <= row < len(items) and not fixed[row]

    def _find(self) -> None:
        node = self._panel.settings.node
        task = partial(self._bench.reviewing, node("scan"), node("labels"), node("opinion"))
        self._panel.runner.start(task, self._show)

    def _show(self, review: Review | None) -> None:
        self.review = None
        self.list.clear()
        self.highlight.remove()
        self.review = review
        for _ in review.items if review else ():
            self.list.addItem("")
        self._move(1)

    def _item(self) -> ReviewItem | None:
        row = self.list.currentRow
        return self.review.items[row] if self.review and row >= 0 else None

    def _move(self, step: int) -> None:
        if 0 <= self.list.currentRow + step < self.list.count:
            self.list.setCurrentRow(self.list.currentRow + step)

    def _visit(self) -> None:
        if self.review and (item := self._item()):
            case = self.review.case
            self.highlight.show(item.fix.sites, case.grid, case.node)
            views.jump_to(inputs.to_world(item.point, case.node))
        self._panel.reload_soon()

    def _accept(self) -> None:
        if self.review and (item := self._item()):
            self.review.accept(item)
            self.highlight.remove()
            self._move(1)
