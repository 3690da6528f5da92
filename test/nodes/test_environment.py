"""What a live fusion center learns: in its file, in its bag, and cleared."""

import json
import signal

from cloud_radar_ros.bags.events import recorded_ending, recorded_events
from cloud_radar_ros.bags.reader import Bag
from cloud_radar_ros.cli.main import main
from cloud_radar_ros.site.learned_file import read_learned


def keeping(site):
    site.write_text(site.read_text("utf-8") + "environment: learned.json\n", "utf-8")
    return site.with_name("learned.json")


def test_it_is_saved_loaded_cleared_and_replayed_without_the_file(start_run, small_site, tmp_path, peer):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    file, bag = keeping(small_site), tmp_path / "bag"
    assert start_run(small_site, "--duration", 0.5).wait(60) == 0
    content = json.loads(file.read_bytes())
    content["machines"] = [[3, 3]]
    content["sensors"][1]["correction"]["x_m"] = 0.125  # which shows in every cue
    file.write_text(json.dumps(content))

    run = start_run(small_site, "--record", bag, "--lines")
    for cleared in (1, 2):
        peer.until(lambda least=10 * cleared: len(run.out.read_text().splitlines()) >= least)
        request = [Parameter("clear_environment", value=True).to_parameter_msg()]
        assert peer.call(SetParameters, "fusion_center/set_parameters", parameters=request).results[0].successful
        peer.until(file.with_name(f"learned.cleared-{cleared}.json").exists)
    frames = len(run.out.read_text().splitlines())
    peer.until(lambda: len(run.out.read_text().splitlines()) >= frames + 10)
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 0

    assert read_learned(file.with_name("learned.cleared-1.json")).machines == ((3, 3),)
    assert read_learned(file).machines == ()
    assert recorded_ending(Bag(bag)) == read_learned(file)
    kinds = [event.kind for event in recorded_events(Bag(bag)) if event.kind not in ("batch", "tick", "plan", "load")]
    assert kinds == ["start", "restore", "clear", "clear", "end"]
    file.unlink()
    assert main(["replay", str(bag), "--check"]) == 0
    assert main(["report", str(bag), "-o", str(tmp_path / "report.html")]) == 0
    assert main(["environment", str(bag)]) == 0


def test_a_foreign_file_stops_the_start(start_run, small_site):
    file = keeping(small_site)
    file.write_text("my notes")
    run = start_run(small_site, "--duration", 0.5)
    assert run.wait(60) == 2
    assert "not an environment file" in run.err.read_text()
    assert file.read_text() == "my notes"
