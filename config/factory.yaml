# A factory cell of 9 m by 6.5 m, seen by four radars on its walls. One person works at a press and one sits at a desk.
# A third walks through, a forklift drives in, parks and backs out, and a low robot does its round. All of that repeats
# every 40 s. A fan, the press and a belt run, the walls and the floor mirror, and another maker's radar interferes.
# The floor is at z = 0.
slot_s: 0.1
sensors:
  - &radar
    name: door
    position: [0.15, 0.6, 2.6]
    yaw_deg: 35
    pitch_deg: 18
    board: iwr6843isk
    profile: xwr6843-uart.cfg
    source: {type: simulated}
  - {<<: *radar, name: dock, position: [8.3, 0.15, 2.6], yaw_deg: 135, source: {type: simulated, start_s: 0.02}}
  - {<<: *radar, name: press, position: [8.85, 5.9, 2.6], yaw_deg: -150, source: {type: simulated, start_s: 0.04}}
  - {<<: *radar, name: desk, position: [0.8, 6.35, 2.6], yaw_deg: -40, source: {type: simulated, start_s: 0.06}}

area: {x: [0, 9], y: [0, 6.5]}
tracking: {plane_height_m: 1.0}
zones:
  - {name: loading bay, polygon: [[4.8, 1.2], [8.8, 1.2], [8.8, 3.3], [4.8, 3.3]]}
  - {name: robot lane, polygon: [[0.7, 0.9], [4.4, 0.9], [4.4, 3.0], [0.7, 3.0]]}
  - {name: office, polygon: [[0.3, 4.3], [2.0, 4.3], [2.0, 6.0], [0.3, 6.0]]}
  - {name: press station, polygon: [[6.2, 4.2], [7.2, 4.2], [7.2, 5.6], [6.2, 5.6]]}
  - {name: belt, polygon: [[2.2, 0], [7.2, 0], [7.2, 0.9], [2.2, 0.9]], ignore: true}  # its parcels move as people do

network:
  edge_servers: [west, east]
  fronthaul_bps: 1000000
  backhaul_bps: 1000000
  overhead_bytes: 100

scene:
  front_end: {antenna_gain_dbi: 7, noise_figure_db: 14, elevation_beamwidth_deg: 40}
  sensors:
    door: &board {gain_error_db: 0.3, phase_error_deg: 3, phase_drift_deg: 0.7}
    dock: {<<: *board, clock_offset_s: 0.002}
    press: *board
    desk: *board
  targets:  # waypoints are [time in s, x, y]
    - name: operator
      body: person
      rest: works
      path:
        type: route
        period_s: 40
        waypoints: [[0, 4.6, 4.9], [2, 6.7, 4.9], [28, 6.7, 4.9], [30, 4.6, 4.9], [40, 4.6, 4.9]]
    - name: clerk
      body: person
      rest: sits
      heading_deg: 180
      size_m: [0.28, 0.45, 1.64]
      path: {type: line, position: [1.5, 4.9, 0], velocity: [0, 0, 0]}
    - name: visitor
      body: person
      path:
        type: route
        period_s: 40
        waypoints:
          [[3, 0.3, 3.4], [6, 3.6, 3.8], [8, 5.7, 4.2], [16, 5.7, 4.2], [19, 2.6, 4.3], [23, 2.6, 4.3], [25.5, 0.3, 3.4]]
    - name: forklift
      body: forklift
      path: {type: route, period_s: 40, waypoints: [[12, 8.9, 2.3], [15, 6.2, 2.3], [27, 6.2, 2.3], [30, 8.9, 2.3]]}
    - name: robot
      body: robot
      path:
        type: route
        period_s: 40
        waypoints:
          [[0, 1.3, 1.5], [5, 3.8, 1.5], [14, 3.8, 1.5], [17, 3.6, 2.7], [22, 1.3, 2.5], [25, 1.3, 1.5], [40, 1.3, 1.5]]
  machines:
    - {type: fan, position: [4.5, 3.4, 3.3]}
    - {type: press, position: [7.6, 4.9, 1.4]}
    - {type: belt, ends: [[2.5, 0.45, 0.85], [6.5, 0.45, 0.85]]}
  furniture:
    - {center: [4.6, 6.0, 1.1], size_m: [3.0, 0.7, 2.2], points: 16, rcs_m2: 10, loss_db: 15}  # a rack
    - {center: [7.8, 4.9, 0.6], size_m: [0.9, 1.0, 1.2], rcs_m2: 6, loss_db: 30}  # the press's bed
    - {center: [0.6, 4.9, 0.4], size_m: [0.8, 1.4, 0.8], rcs_m2: 1}  # the desk
    - {center: [4.5, 0.45, 0.4], size_m: [4.0, 0.5, 0.8], rcs_m2: 3}  # the belt's frame
  floor: {}
  walls:
    - {ends: [[0, 0], [9, 0]], reflection_loss_db: 12}
    - {ends: [[9, 0], [9, 6.5]], reflection_loss_db: 5}  # sheet metal
    - {ends: [[9, 6.5], [0, 6.5]], reflection_loss_db: 12}
    - {ends: [[0, 6.5], [0, 0]], reflection_loss_db: 12}
  interferers:
    - {position: [0.1, 3.0, 2.5], start_hz: 61.0e+9, duty: 0.3}
