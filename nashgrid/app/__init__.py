"""The live market in the browser.

`study` holds what was chosen and found, and each tab's module works out its view. Controls are
plain data too, so that only `page`, `download` and `server` need Solara.
"""
