"""Seven kinds of workplace. Each function furnishes a room, and says who does what in it.

People walk at their own pace however long a scene is. What its duration stretches is the waits between.
"""

from collections.abc import Callable
from math import cos, pi, sin
from typing import NamedTuple

import numpy as np

from cloud_radar_ros.studies.crowd import Crowd, Keys
from cloud_radar_ros.studies.rooms import Room

_RING_M = 0.85  # the radius at which six people stand to talk


class Workplace(NamedTuple):
    keys: Keys  # of a site file
    settling_s: float = 0.0  # at its start, which a tracker may spend learning and is not scored for


def _crowd(room: Room) -> Crowd:
    return Crowd((room.width_m, room.depth_m), room.furniture, room.random)


def bench(random: np.random.Generator, duration_s: float) -> Workplace:
    """One sits throughout and only breathes. One comes to work at a bench, and one stands, visits both and leaves."""
    room = Room((7.0, 5.4), random)
    room.mount_round()
    (desk_x, desk_y), (bench_x, bench_y) = room.at(0.72, 0.2, 0.25), room.at(0.4, 0.86, 0.15)
    room.furnish((desk_x + 0.85, desk_y), (0.7, 1.4, 0.75), rcs_m2=1.5)
    room.furnish((bench_x, bench_y), (2.0, 0.6, 0.95), rcs_m2=3)
    crowd, door = _crowd(room), room.door("east", 0.68)
    crowd.place("sitter", (desk_x, desk_y), rest="sits", heading_deg=0)
    visitor = crowd.place("visitor", room.at(0.2, 0.3, 0.3))
    crowd.enter("worker", 0.05 * duration_s, door, (bench_x, bench_y - 0.7), rest="works")
    crowd.send(visitor, (desk_x - 0.7, desk_y + 0.5), 0.15 * duration_s)
    crowd.send(visitor, (bench_x + 0.85, bench_y - 0.9), 0.45 * duration_s)
    crowd.send(visitor, door, 0.7 * duration_s, leaves=True)
    return Workplace(room.keys(crowd.targets(duration_s)))


def metal(random: np.random.Generator, duration_s: float) -> Workplace:
    """Three roam between walls of sheet metal. One of them comes late, and one goes early."""
    room = Room((7.8, 6.0), random, wall_loss_db=(2, 4.5))
    room.mount_round()
    room.furnish(room.at(0.6, 0.93), (1.2, 0.5, 1.9), loss_db=30)
    crowd, door = _crowd(room), room.door("west", 0.25)
    early, steady = crowd.place("early", room.at(0.7, 0.3, 0.5)), crowd.place("steady", room.at(0.35, 0.65, 0.5))
    late = crowd.enter("late", 0.15 * duration_s, door, room.at(0.4, 0.2, 0.3))
    crowd.roam([early, steady, late], 0.6 * duration_s)
    crowd.send(early, room.door("east", 0.6), leaves=True)
    crowd.roam([steady, late], duration_s)
    return Workplace(room.keys(crowd.targets(duration_s)))


def machines(random: np.random.Generator, duration_s: float) -> Workplace:
    """A fan, a press and a belt run in an empty room. Then one works at the press, and one stops under the fan."""
    room = Room((8.2, 6.2), random)
    room.mount_round()
    fan, (press_x, press_y), belt_x = room.at(0.5, 0.45, 0.4), room.at(0.22, 0.76, 0.2), room.at(0.9, 0)[0]
    belt = [[belt_x, room.at(0, deep)[1], 0.8] for deep in (0.85, 0.25)]
    room.machines += [
        {"type": "fan", "position": [*fan, room.draw(3.0, 3.5)], "rpm": room.draw(50, 130)},
        {"type": "press", "position": [press_x, press_y, 1.45], "period_s": room.draw(1.5, 4)},
        {"type": "belt", "ends": belt, "speed_mps": room.draw(0.3, 0.7), "spacing_m": room.draw(1.1, 1.9)},
    ]
    room.furnish((press_x, press_y), (0.9, 0.9, 1.1), rcs_m2=6, loss_db=30)
    room.furnish((belt_x, room.at(0, 0.55)[1]), (0.5, round(0.6 * room.depth_m, 2), 0.7))
    crowd, door, settling_s = _crowd(room), room.door("west", 0.2), 0.2 * duration_s
    crowd.enter("operator", settling_s, door, (press_x + 0.3, press_y - 0.9), rest="works")
    inspector = crowd.enter("inspector", 0.3 * duration_s, door, fan)
    crowd.send(inspector, (belt_x - 1.1, room.at(0, 0.7)[1]), 0.65 * duration_s)
    crowd.roam([inspector], duration_s)
    return Workplace(room.keys(crowd.targets(duration_s)), settling_s)


def meeting(random: np.random.Generator, duration_s: float) -> Workplace:
    """Four join two who are there. They stand in a ring, 0.85 m apart, and then go by two doors."""
    room = Room((7.2, 5.8), random)
    room.mount_round()
    (x, y), turn = room.at(0.5, 0.5, 0.4), random.uniform(0, 2 * pi)
    spots = [(x + _RING_M * cos(turn + pi * seat / 3), y + _RING_M * sin(turn + pi * seat / 3)) for seat in range(6)]
    crowd, doors = _crowd(room), [room.door("west", 0.75), room.door("east", 0.3)]
    members = [crowd.place(f"host{seat}", spots[seat], heading_deg=room.draw(-180, 180)) for seat in range(2)]
    for guest, spot in enumerate(spots[2:]):
        members.append(crowd.enter(f"guest{guest}", (0.03 + 0.05 * guest) * duration_s, doors[guest % 2], spot))
    for order, seat in enumerate(random.permutation(6)):
        crowd.send(members[seat], doors[order % 2], (0.66 + 0.04 * order) * duration_s, leaves=True)
    return Workplace(room.keys(crowd.targets(duration_s)))


def traffic(random: np.random.Generator, duration_s: float) -> Workplace:
    """Among racks, a forklift drives in, parks and backs out, a robot docks, one person picks and two walk abreast."""
    room = Room((15.0, 8.4), random, wall_loss_db=(6, 11))
    room.mount_along(6)
    for across in (0.3, 0.68):
        room.furnish(room.at(across, 0.82, 0.1), (2.6, 0.7, 2.0), points=16, rcs_m2=10, loss_db=room.draw(12, 22))
    crowd, gate = _crowd(room), room.door("west", 0.48)
    picker = crowd.place("picker", room.at(0.68, 0.7), rest="works", heading_deg=90)
    forklift = crowd.enter("forklift", 0.02 * duration_s, gate, (room.at(0.38, 0, 0.5)[0], gate[1]), "forklift")
    crowd.send(forklift, gate, 0.7 * duration_s, leaves=True)
    robot = crowd.enter("robot", 0.05 * duration_s, room.door("east", 0.5), room.at(0.72, 0.42, 0.3), "robot")
    crowd.send(robot, room.at(0.9, 0.6, 0.2), 0.6 * duration_s)
    crowd.send(picker, room.at(0.49, 0.9), 0.45 * duration_s)
    pace_mps = room.draw(1.0, 1.3)
    for name, deep in (("left", 0.11), ("right", 0.2)):
        start, stop = room.door("east", deep), room.door("west", deep)
        crowd.enter(name, 0.2 * duration_s, start, stop, speed_mps=pace_mps, leaves=True)
    return Workplace(room.keys(crowd.targets(duration_s)))


def unsurveyed(random: np.random.Generator, duration_s: float) -> Workplace:
    """Two roam before radars whose poses were guessed, but for the first. Later, one of those is knocked."""
    room = Room((7.6, 6.2), random)
    room.mount_round()
    for errors in room.errors.values():
        errors["range_error_m"] = room.draw(0.03, 0.09)
    guessed = list(room.errors.values())[1:]
    for errors in guessed:
        errors["position_error_m"] = [room.draw(-0.3, 0.3), room.draw(-0.3, 0.3), 0.0]
        errors["yaw_error_deg"] = int(random.choice([-1, 1])) * room.draw(3, 8)
    knock = {"time_s": 0.6 * duration_s, "yaw_deg": int(random.choice([-1, 1])) * room.draw(8, 15)}
    guessed[random.integers(len(guessed))]["knock"] = knock
    crowd = _crowd(room)
    crowd.roam(
        [crowd.place("first", room.at(0.3, 0.3, 0.5)), crowd.place("second", room.at(0.7, 0.7, 0.5))], duration_s
    )
    return Workplace(room.keys(crowd.targets(duration_s)), 0.35 * duration_s)


def hall(random: np.random.Generator, duration_s: float) -> Workplace:
    """Ten radars along a hall. Two walk it from end to end, one stops halfway and turns back, and a robot follows."""
    room = Room((31.0, 7.0), random)
    room.mount_along(10)
    for across in (0.25, 0.5, 0.75):
        room.furnish(room.at(across, 0.64, 0.1), (0.4, 0.4, 3.0), points=3, loss_db=40)  # pillars
    crowd = _crowd(room)
    stroller = crowd.place("stroller", room.at(0.4, 0.85, 0.2))
    crowd.send(stroller, room.at(0.52, 0.86, 0.2))
    crowd.send(stroller, room.at(0.1, 0.84, 0.2), 0.5 * duration_s)
    lanes = ("eastward", "person", "west", "east", 0.17), ("westward", "person", "east", "west", 0.29)
    for order, (name, body, start, stop, deep) in enumerate((*lanes, ("robot", "robot", "west", "east", 0.46))):
        crowd.enter(name, 0.04 * order * duration_s, room.door(start, deep), room.door(stop, deep), body, leaves=True)
    return Workplace(room.keys(crowd.targets(duration_s)))


KINDS: dict[str, Callable[[np.random.Generator, float], Workplace]] = {
    kind.__name__: kind for kind in (bench, metal, machines, meeting, traffic, unsurveyed, hall)
}
