"""plotly.js as the kernel sends it, so that figures need no network.

As it comes, the bundle holds up the page for over a second. Two edits to its frame cut that to a
tenth. Each is made only where the bundle is built as expected, and it works without them.
"""

import re

from plotly.offline import get_plotlyjs

OPENING, CLOSING = 'self : this, () => {\n"use strict";', "return Plotly;\n}));"
# The call that starts up some fifty kinds of chart: Plotly.register([a(), b(), ...]).
REGISTRATION = re.compile(r"\.register\(\[((?:[\w$]+\(\),){20,}[\w$]+\(\))\]\)")


def library() -> bytes:
    return _compiled_at_once(_with_charts_deferred(get_plotlyjs())).encode()


def _compiled_at_once(bundle: str) -> str:
    """Browsers compile a function in brackets as they load it, which is off the main thread."""
    bundle = bundle.rstrip()
    if OPENING not in bundle or not bundle.endswith(CLOSING):
        return bundle
    opening = OPENING.replace("() =>", "(function ()")
    return bundle.replace(OPENING, opening, 1).removesuffix(";") + ");"


def _with_charts_deferred(bundle: str) -> str:
    """List the kinds of chart without starting them. ``plot.js`` starts those that it needs."""
    if not (found := REGISTRATION.match(bundle, max(bundle.rfind(".register(["), 0))):
        return bundle
    deferred = f".rainwidgetsModules=[{found[1].replace('()', '')}]"
    return bundle[: found.start()] + deferred + bundle[found.end() :]
