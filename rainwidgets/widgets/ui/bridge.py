"""The link between a panel and the browser page that shows it."""

import uuid

import anywidget
import traitlets

from .static_files import static_text


class Bridge(anywidget.AnyWidget):
    """An invisible widget that does what only the browser can do for a panel.

    It loads the style sheet, downloads files, copies text, fills the window and hides the still.
    """

    _esm = static_text("bridge.js")
    _css = static_text("style.css")
    hints = traitlets.Dict().tag(sync=True)  # by a control's label
    key = traitlets.Unicode().tag(sync=True)  # tells the page which still picture is ours
    map = traitlets.Unicode().tag(sync=True)  # the id of a map whose mouse events are throttled
    full = traitlets.Bool(False).tag(sync=True)

    def __init__(self) -> None:
        key = uuid.uuid4().hex
        super().__init__(model_id=key, key=key)

    def download(self, name: str, content: bytes) -> None:
        """Save a file. If the name ends in .png, the browser converts the SVG content to PNG."""
        self.send({"kind": "download", "name": name}, [content])

    def copy(self, text: str) -> None:
        self.send({"kind": "copy", "text": text})
