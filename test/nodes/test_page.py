"""The live page in a real browser, on a running network."""

import re
import signal

from cloud_radar_ros.network.center.role import FusionCenter
from cloud_radar_ros.site.learned_file import write_learned
from cloud_radar_ros.site.load import load_site

NAME = "<b>Süd"


def test_the_page_follows_targets_a_killed_sensor_the_end_and_a_restart(start_run, small_site, until, page):
    def see(selector, text=None):
        page.locator(selector, has_text=text).first.wait_for(state="attached")

    def see_a_target_move():
        see("body:not(.old) #pulse", "frames/s")  # on a busy host, the state need not be Live
        places = set()
        until(lambda: places.add(page.locator(".target .disc").first.get_attribute("cx")) or len(places) > 3)

    errors = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    path = small_site.rename(small_site.with_name(f"{NAME}.yaml"))
    path.write_text(path.read_text("utf-8") + "environment: learned.json\n", "utf-8")
    site = load_site(path)
    learned = FusionCenter(site.layout).learned().model_copy(update={"machines": ((-2.0, -2.0),)})
    write_learned(path.with_name("learned.json"), learned, site)

    sensor = start_run(path, "--only", "Süd-2")
    center = start_run(path, "--only", "1", "hub", "fusion_center", "--view", 0)
    address = until(lambda: re.search(r"http://127\.0\.0\.1:(\d+)/", center.err.read_text()))
    page.goto(address[0])
    see_a_target_move()
    see("#site", NAME)
    see("#floor .learned-machine")
    page.click("[data-tab=radars]")
    page.click("#sensors button >> text=Süd-2")
    see("#plane .window")

    sensor.kill()
    see("#causes li", "No frames from Süd-2")
    see("#share", "none arrive")
    assert not errors

    center.send_signal(signal.SIGINT)
    assert center.wait(60) == 0
    see("#state", "Finished")
    assert "Traceback" not in center.err.read_text()
    again = start_run(path, "--view", address[1])
    see_a_target_move()
    see("#plane .window")
    again.kill()
    see("#state", "Disconnected")
    # The browser itself notes each connection that fails while the server is away.
    assert not [
        error for error in errors if not re.match("Failed to load resource: net::ERR_(CONN|INCOMP|EMPTY)", error)
    ]
