"""The base maps, from a loopback server that stands in for each provider."""

import http.server
import io
import threading

import pytest
from PIL import Image
from playwright.sync_api import expect

pytestmark = pytest.mark.browser
SETUP = """import os, ipyleaflet, rainwidgets as rw
from rainwidgets.widgets.state import BASE_MAPS
del os.environ["RAINWIDGETS_OFFLINE"]
for name, (_, source) in BASE_MAPS.items():
    if source:
        ipyleaflet.basemaps.query_name(source)["url"] = f"ADDRESS/{name}/{{z}}/{{x}}/{{y}}.png"
app = rw.explore(rw.datasets.shimen())
app"""


@pytest.fixture
def tile_server():
    """Like OpenStreetMap's, it refuses "streets" to a request without a Referer."""
    asked, tile = [], io.BytesIO()
    Image.new("RGB", (256, 256), "#cfe8c0").save(tile, "png")

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            name, zoom = self.path.split("/")[1:3]
            asked.append((name, int(zoom), "Referer" in self.headers))
            refused = name == "streets" and "Referer" not in self.headers
            self.send_response(403 if refused else 200)
            self.end_headers()
            self.wfile.write(b"" if refused else tile.getvalue())

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_each_base_map_is_drawn_with_its_credit_and_one_needs_no_referer(lab, tile_server):
    address, asked = tile_server
    with lab(SETUP.replace("ADDRESS", address)) as notebook:
        page, choice = notebook.page, notebook.page.locator(".rw-base select")
        credit = page.locator(".leaflet-control-attribution")

        def loaded(name):
            return page.locator(f"img.leaflet-tile-loaded[src*='/{name}/']")

        notebook.run()
        loaded("streets").first.wait_for(state="attached")
        expect(credit).to_contain_text("OpenStreetMap")
        choice.select_option(label="Terrain")
        loaded("terrain").first.wait_for(state="attached")
        expect(credit).to_contain_text("OpenTopoMap")
        expect(loaded("streets")).to_have_count(0)
        page.evaluate(
            "document.head.append(Object.assign(document.createElement('meta'),"
            " {name: 'referrer', content: 'no-referrer'}))"
        )
        choice.select_option(label="Topographic (Esri)")
        loaded("topographic").first.wait_for(state="attached")
        expect(credit).to_contain_text("Esri")
        assert {sent for name, _, sent in asked if name == "topographic"} == {False}
        notebook.press("Undo")
        expect(choice).to_have_value("Terrain")
        notebook.ask("setattr(app.map._canvas.map, 'zoom', 22)")  # beyond the provider's deepest
        page.locator("img.leaflet-tile-loaded[src*='/terrain/17/']").first.wait_for(
            state="attached"
        )
        choice.select_option(label="No base map")
        expect(page.locator("img.leaflet-tile")).to_have_count(0)
        expect(notebook.picture).to_have_count(1)
