"""The app in Chromium. `make test-app` runs this file; its name keeps it out of `make test`."""

import http.client
import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
import tomli_w
from playwright.sync_api import expect, sync_playwright
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import nashgrid as ng

RUN = [sys.executable, str(Path(__file__).parents[3] / "run.py"), "app"]
FIREFOX = shutil.which("firefox") or shutil.which("firefox-esr")
PATIENCE = 120_000  # ms
NAME = r"<img src=x onerror=alert(1)> $\alpha$ **b** {{ 6 * 7 }}"
PLUGIN = """
import sys
import time
import webbrowser
from pathlib import Path

import nashgrid as ng


class Peaker(ng.ClassicalFirm):
    def variables(self):
        while Path("hold").exists():  # a solve that takes as long as the test likes
            time.sleep(0.1)
        return super().variables()


class Browser(webbrowser.BaseBrowser):
    def open(self, url, *_):
        Path("opening.txt").write_text(url)
        return Path("opening.txt").rename("opened.txt")


webbrowser.register("recorder", None, Browser(), preferred=True)


def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.sendto"):
        Path("calls.txt").write_text(f"{event} {arguments}")
        raise OSError("no network")


sys.addaudithook(refuse)
"""
CUT_OFF = "ERR_CONNECTION_|WebSocket connection to"
OPENINGS = {
    "Equilibrium": "At equilibrium",
    "Rounds": "Press Step",
    "Operator": "Press Search",
    "Ranges": "The mean price",
}
expect.set_options(timeout=PATIENCE)


def market():
    """Three Cournot firms: the price is 50, then 65."""
    plant = {"type": "classical", "node": NAME, "capacity": 500, "cost": 20}
    return {
        "name": NAME,
        "nodes": {NAME: {"demand": "linear", "intercept": [140, 200], "slope": 1}},
        "fuels": {"methane": {"price": 10}},
        "firms": {
            NAME: plant,
            "coal": plant,
            "gas": plant | {"type": "peaker", "cost": 0, "fuel": "methane", "heat_rate": 2},
            "battery": {"type": "storage", "node": NAME, "candidate": True, "conduct": 0},
        },
    }


@contextmanager
def served(folder, case, opens=False):
    """The server, which must make no connection of its own and must end cleanly."""
    (folder / "case.toml").write_text(tomli_w.dumps(case), "utf-8")
    (folder / "peaker.py").write_text(PLUGIN, "utf-8")
    wishes = {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "true", "SOLARA_MODE": "development"}
    environment = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"} | wishes
    with subprocess.Popen(
        [
            *RUN,
            "case.toml",
            "--port",
            "0",
            "--plugin",
            "peaker.py",
            *([] if opens else ["--no-open"]),
        ],
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            process.address = process.stdout.readline().split()[-1]
            process.folder = folder
            yield process
        finally:
            process.terminate()
            try:
                status = process.wait(60)
            finally:
                process.kill()
    assert status == 0
    assert not (calls := folder / "calls.txt").exists(), calls.read_text()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("app"), market()) as process:
        yield process


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert path, "Install Chromium, or give its path in CHROMIUM."
    quiet = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*quiet, offline])


@contextmanager
def opened(browser, address):
    """A page at laptop size, which must ask nothing of another address and meet no error."""
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(PATIENCE)
        page.on(
            "request",
            lambda r: r.url.removeprefix("blob:").startswith(address) or faults.append(r.url),
        )
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", faults.append)
        page.goto(address)
        yield page
        # A page whose server has stopped goes on trying to reach it.
        assert not [fault for fault in faults if not re.search(CUT_OFF, str(fault))]


@pytest.fixture
def page(browser, server):
    with opened(browser, server.address) as page:
        says(page, "answer", "mean price is 57.5 ")
        yield page


def until(holds):
    deadline = time.monotonic() + PATIENCE / 1000
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def says(page, state, text):
    expect(page.locator(f".status.{state}")).to_contain_text(text)


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def turn_to(page, tab):
    page.get_by_role("tab", name=tab).click()


def choose(page, label, item):
    page.get_by_role("combobox", name=label, exact=True).select_option(item)


def box(page, label):
    return page.get_by_role("textbox", name=label, exact=True)


def enter(page, label, text):
    box(page, label).fill(text)
    box(page, label).press("Enter")


def download(page, what):
    with page.expect_download() as caught:
        press(page, f"Download the {what}")
    return caught.value


def pictures(page):
    return page.locator(".pictures:not(.faded) img")


def test_changes_are_listed_outlive_a_reload_and_are_undone_one_by_one(page):
    page.get_by_role("slider", name="Conduct").press("Home")
    says(page, "answer", "mean price is 20 ")
    expect(page.locator(".figures")).to_contain_text("57.5020.00-37.50")
    expect(pictures(page)).to_have_count(4)
    enter(page, "Price of methane", "1,200")
    enter(page, "Storage", "20")
    choose(page, "Store", f"new store at {NAME}")
    expect(box(page, "Storage")).to_have_value("0")
    listed = ["battery: 20 MWh, from 0", "Conduct 0", "Price of methane 1,200, from 10"]
    expect(page.locator(".change")).to_contain_text(listed)
    page.reload()
    expect(page.locator(".change")).to_contain_text(listed)
    for words in listed[:2]:
        press(page, f"Undo {words}")
    says(page, "answer", "mean price is 70 ")  # two firms are left
    expect(box(page, "Conduct")).to_have_value("1")
    choose(page, "Take out", NAME)
    says(page, "answer", "mean price is 95 ")
    press(page, "Undo all")
    says(page, "answer", "mean price is 57.5 ")


def test_a_bad_value_is_not_in_force_and_names_stay_text(page):
    page.evaluate("solara.renderKatex()")  # as Solara does in a race with the first drawing
    enter(page, "Conduct", "7")
    expect(page.get_by_role("alert")).to_have_text(
        "Give a number from 0 to 1. This is not in force."
    )
    choose(page, "Merge this owner", NAME)
    expect(box(page, "Conduct")).to_have_value("1")
    choose(page, "into this owner", NAME)
    says(page, "failure", "cannot merge with itself")
    expect(page.locator(".change")).to_contain_text(f"{NAME} merged into {NAME}")
    expect(
        page.locator("img[src=x], .katex, .pictures img, .figures, .status button")
    ).to_have_count(0)
    choose(page, "into this owner", "coal")
    says(page, "answer", "mean price is 70 ")


def test_rounds_step_pause_reset_and_end_in_a_message_if_they_cycle(page, server):
    turn_to(page, "Rounds")
    for count in (1, 2):
        press(page, "Step")
        says(page, "waiting", f"Round {count}, not yet an equilibrium")
    turn_to(page, "Equilibrium")
    says(page, "answer", "mean price is 57.5 ")
    turn_to(page, "Rounds")
    says(page, "waiting", "Round 2,")
    expect(pictures(page)).to_have_count(4)
    press(page, "Play")
    says(page, "answer", "Equilibrium after")
    press(page, "Reset")
    says(page, "waiting", "Press Step or Play")
    expect(page.locator(".pictures img")).to_have_count(0)
    page.get_by_label("Accelerate").click()
    (server.folder / "hold").touch()
    try:
        press(page, "Play")
        press(page, "Pause")
        expect(page.get_by_role("button", name="Pause")).to_be_disabled()
    finally:
        (server.folder / "hold").unlink()
    says(page, "waiting", "Round 1, not yet an equilibrium")
    choose(page, "Firms respond", "all at once (Jacobi)")
    enter(page, "Damping", "1")
    says(page, "waiting", "Press Step or Play")
    press(page, "Play")
    says(page, "failure", "the best responses cycle")


def test_the_operator_searches_and_its_answer_stays_and_downloads(page):
    choose(page, "Take out", "gas")
    turn_to(page, "Operator")
    cap = "Cap in $/MWh, or a cut in %"
    enter(page, cap, "low")
    says(page, "failure", "give a number")
    enter(page, cap, "10")
    says(page, "miss", "No capacity was found")
    box(page, cap).fill("75")
    page.get_by_role("button", name="Search").dblclick()
    says(page, "answer", "MWh of storage cuts the peak")
    turn_to(page, "Rounds")
    says(page, "waiting", "Press Step or Play")
    turn_to(page, "Operator")
    says(page, "answer", "MWh of storage cuts the peak")
    saved = download(page, "case")
    case = ng.load_case(saved.path())
    assert saved.suggested_filename.endswith("-changed-sized.toml")
    assert case.changes[0] == "gas taken out" and case.changes[1].startswith("The operator chose")
    assert ng.solve(case).price.max() == pytest.approx(75, abs=0.05)
    report = Path(download(page, "report").path()).read_text("utf-8")
    assert "MWh of storage cuts the peak" in report and "<li>gas taken out</li>" in report
    assert "<img src=x" not in report


def test_ranges_fit_a_narrow_screen_and_every_control_has_a_name(page):
    page.set_viewport_size({"width": 360, "height": 740})
    turn_to(page, "Ranges")
    choose(page, "Give a range to", "price of methane")
    enter(page, "Range of price of methane", "50% to 150%")
    enter(page, "Draws", "4")
    says(page, "answer", "(57.5 $/MWh as written)")
    expect(page.locator(".figures").last).to_contain_text("0.5 to 1.5 times its value")
    for tab in ("Ranges", "Operator", "Rounds", "Equilibrium"):
        turn_to(page, tab)
        expect(page.locator(f".status:has-text('{OPENINGS[tab]}')")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        tree = page.locator(".page").aria_snapshot()
        assert 'slider "Storage"' in tree
        assert not re.findall(r"- (?:button|checkbox|combobox|slider|textbox|img)(?! \").*", tree)
    assert page.locator(".figures").evaluate("table => table.scrollWidth <= table.clientWidth")


def test_each_case_keeps_its_own_changes(page):
    enter(page, "Conduct", "0")
    choose(page, "Case", "sa-vic")
    choose(page, "Prices at", "VIC")
    mean = ng.solve(ng.load_case("sa-vic")).nodes.set_index("node").mean_price["VIC"]
    says(page, "answer", f"mean price at VIC is {mean:.3g} ")
    expect(pictures(page).first).to_have_attribute("alt", "Price at VIC")
    expect(page.locator(".large, .change")).to_have_count(0)
    turn_to(page, "Operator")
    cap = box(page, "Cap in ($/MWh)², or a cut in %").element_handle()
    choose(page, "Measure of risk", "peak price")
    expect(box(page, "Cap in $/MWh, or a cut in %")).to_be_visible()
    assert cap.evaluate("box => box.isConnected")  # so that what was being typed there is kept
    choose(page, "Case", NAME)
    turn_to(page, "Equilibrium")
    says(page, "answer", "mean price is 20 ")


def test_a_large_case_shows_progress_and_a_stopped_server_no_answer(browser, tmp_path):
    case = market() | {"steps": 10_080}
    case["nodes"][NAME]["intercept"] = 140
    with served(tmp_path, case) as server, opened(browser, server.address) as page:
        expect(page.locator(".large")).to_contain_text("too large to be live")
        says(page, "answer", "mean price is 50 ")
        (tmp_path / "hold").touch()
        enter(page, "Storage", "100")
        says(page, "working", "Solving the changed case")
        expect(page.locator(".pictures:not(.faded), .figures")).to_have_count(0)
        press(page, "Undo all")
        says(page, "answer", "mean price is 50 ")
        server.terminate()
        expect(page.get_by_role("alert")).to_contain_text("The server has stopped")
        expect(page.locator(".status")).to_be_hidden()
        server.wait(60)


def test_the_browser_is_opened_at_the_page_unless_that_is_refused(server, tmp_path):
    with served(tmp_path, market(), opens=True) as opening:
        until((tmp_path / "opened.txt").exists)
        assert (tmp_path / "opened.txt").read_text() == opening.address
        assert ask(opening, "/") == 200
    assert ask(server, "/") == 200 and not (server.folder / "opened.txt").exists()


def test_the_report_of_a_large_network_prints_in_few_pages_and_its_tables_fit(browser, tmp_path):
    names = [f"bus_{i}_of_the_northern_transmission_region" for i in range(300)]
    nodes, firms = {}, {}
    for i, name in enumerate(names):
        nodes[name] = {
            "demand": "linear",
            "intercept": 9e4 + i,
            "slope": 1,
            "x": i % 20,
            "y": i // 20,
        }
        firms[f"{name}_plant"] = {
            "type": "classical",
            "node": name,
            "capacity": 12345.6,
            "conduct": 0,
        }
        firms[f"{name}_line"] = {
            "type": "transmission",
            "from": name,
            "to": names[i - 1],
            "capacity": 0.1,
        }
    report = ng.report.write_report(
        ng.solve(ng.build_case({"nodes": nodes, "firms": firms})), tmp_path / "run"
    )
    with browser.new_context(
        viewport={"width": 718, "height": 1000}
    ) as context:  # A4, less margins
        page = context.new_page()
        page.goto(report.as_uri(), timeout=PATIENCE)
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        lines = """cells => cells.map(cell => {
            const text = new Range();
            text.selectNodeContents(cell);
            return text.getClientRects().length;
        })"""
        assert max(page.locator("td.number").evaluate_all(lines)) == 1
        assert 3 < len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) < 30


@contextmanager
def in_firefox(folder):
    """A function that sends its tab a WebDriver BiDi command. Playwright needs a patched build."""
    wishes = {
        "network.dns.disabled": True,
        "browser.download.folderList": 2,
        "browser.download.dir": str(folder),
    }
    (folder / "user.js").write_text(
        "".join(f'user_pref("{key}", {json.dumps(value)});\n' for key, value in wishes.items())
    )
    command = [FIREFOX, "--headless", "--profile", folder, "--remote-debugging-port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(line.split()[-1] for line in process.stderr if "BiDi listening" in line)
            with connect(f"{address}/session", proxy=None, max_size=None, open_timeout=120) as link:

                def send(method, **params):
                    link.send(json.dumps({"id": 1, "method": method, "params": params}))
                    return json.loads(link.recv(PATIENCE / 1000))["result"]

                send("session.new", capabilities={})
                tab = send("browsingContext.create", type="tab")["context"]
                yield partial(send, context=tab, target={"context": tab})
        finally:
            process.terminate()


@pytest.mark.skipif(not FIREFOX, reason="Firefox is not installed.")
def test_firefox_downloads_the_report_and_shows_it(server, tmp_path):
    with in_firefox(tmp_path) as send:

        def run(script):
            return send("script.evaluate", expression=script, awaitPromise=False)["result"]["value"]

        send("browsingContext.navigate", url=server.address, wait="complete")
        button = "document.querySelector('[aria-label=\"Download the report\"]')"
        until(lambda: run(f"!!{button}"))
        run(f"{button}.click(), true")
        until(lambda: any(b"</html>" in each.read_bytes() for each in tmp_path.glob("*.html")))
        until(lambda: not list(tmp_path.glob("*.part")))
        (report,) = tmp_path.glob("*.html")
        send("browsingContext.navigate", url=report.as_uri(), wait="complete")
        assert "mean price is 57.5 " in run("document.querySelector('.answer').innerText")
        assert run("Math.min(...[...document.images].map(image => image.naturalWidth))") > 100
        assert run("document.documentElement.scrollWidth <= innerWidth")


def ask(server, path, **headers):
    with closing(http.client.HTTPConnection(urlsplit(server.address).netloc)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def test_it_listens_on_loopback_and_answers_only_its_own_page(server):
    sockets = psutil.Process(server.pid).net_connections()
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"]
    assert ask(server, "/") == 200
    assert ask(server, "/", Host="other.invalid") == 403
    assert ask(server, "/_solara/cdn/not-installed/index.js") == 404
    kernel = server.address.replace("http", "ws") + "/jupyter/api/kernels/a/channels?session_id=b"
    with pytest.raises(InvalidStatus, match="403"):
        connect(kernel, origin="http://other.invalid", proxy=None)


def test_a_port_in_use_is_named(server):
    port = str(urlsplit(server.address).port)
    ended = subprocess.run(
        [*RUN, "--no-open", "--port", port], capture_output=True, text=True, timeout=120
    )
    assert ended.returncode == 2
    assert f"Port {port} cannot be used" in ended.stderr
