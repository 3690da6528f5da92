"""The live page in a real browser, on a running network."""

import re

NAME = "<b>Süd"


def test_the_page_follows_targets_a_killed_sensor_and_a_restart(start_run, small_site, until, page):
    def see(selector, text=None):
        page.locator(selector, has_text=text).first.wait_for(state="attached")

    def see_a_target_move():
        see("#connection", "Live")
        places = set()
        until(lambda: places.add(page.locator(".target circle").first.get_attribute("cx")) or len(places) > 3)

    errors = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    site = small_site.rename(small_site.with_name(f"{NAME}.yaml"))
    sensor = start_run(site, "--only", "Süd-2")
    center = start_run(site, "--only", "1", "hub", "fusion_center", "--view", 0)
    address = until(lambda: re.search(r"http://127\.0\.0\.1:(\d+)/", center.err.read_text()))
    page.goto(address[0])
    see_a_target_move()
    see("#site", NAME)
    page.select_option("#sensor", "Süd-2")
    see("#plane .window")

    sensor.kill()
    see("#health .silent", re.compile(r"Süd-2 has been silent since \d\d:\d\d:\d\d"))
    see("#share", "nothing heard")
    assert not errors

    center.terminate()
    see("#connection", "Disconnected")
    assert center.wait(60) == 0
    assert "Traceback" not in center.err.read_text()
    start_run(site, "--view", address[1])
    see_a_target_move()
    see("#plane .window")
    # The browser itself notes each connection that fails while the server is away.
    assert not [error for error in errors if not re.match(r"Failed to load resource: net::ERR_(CONN|INCOMP)", error)]
