"""The link between a panel and the browser page that shows it."""

import traitlets

from .front_end import FrontEnd, script, static_text


class Bridge(FrontEnd):
    """An invisible widget that does what only the browser can do for a panel.

    It loads the style sheet, downloads files, copies text, fills the window and hides the still.
    """

    _esm = script("bridge.js")
    _css = static_text("style.css")
    hints = traitlets.Dict().tag(sync=True)  # by a control's label
    map = traitlets.Unicode().tag(sync=True)  # the id of a map whose mouse events are throttled
    full = traitlets.Bool(False).tag(sync=True)

    def download(self, name: str, content: bytes) -> None:
        """Save a file. If the name ends in .png, the browser converts the SVG content to PNG."""
        self.send({"kind": "download", "name": name}, [content])

    def copy(self, text: str) -> None:
        self.send({"kind": "copy", "text": text})
