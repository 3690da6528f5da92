# A factory cell of 8 m by 6 m. Three radars look down from its walls, and a fourth rides on a robot. Two people and a
# cart move among racks, a machine that blocks views, two echoing walls and another maker's radar.
# The floor is at z = 0.
sensors:
  - &radar
    name: door
    position: [0.2, 0.2, 2.2]
    yaw_deg: 40
    pitch_deg: 15
    board: awr1642boost
    profile: ../../config/demo.cfg
    source: {type: simulated}
  - {<<: *radar, name: dock, position: [7.8, 0.2, 2.2], yaw_deg: 140, source: {type: simulated, start_s: 0.013}}
  - {<<: *radar, name: racks, position: [4.0, 5.8, 2.2], yaw_deg: -90, source: {type: simulated, start_s: 0.027}}
  - {<<: *radar, name: robot, position: [4.2, 0.8, 0.8], yaw_deg: 0, pitch_deg: 0}

area: {x: [0.4, 7.5], y: [0.4, 5.5]}  # clear of the walls, along which echoes make ghosts
tracking: {plane_height_m: 1.0}

network:
  edge_servers: [west, east]
  fronthaul_bps: 2000000
  backhaul_bps: 2000000
  overhead_bytes: 100

scene:
  sensors:
    robot:
      path: {type: ellipse, center: [4.0, 3.0, 0.0], radii_m: [3.0, 2.2], period_s: 18, start_deg: -90}
    dock: {gain_error_db: 0.3, phase_error_deg: 3, clock_offset_s: 0.002}
  targets:
    - body: walker
      rcs_m2: 0.5
      path: {type: ellipse, center: [2.7, 3.0, 1.0], radii_m: [0.9, 1.2], period_s: 7}
    - body: walker
      rcs_m2: 0.5
      path: {type: ellipse, center: [5.4, 3.0, 1.0], radii_m: [0.9, 1.2], period_s: 8, start_deg: 60, clockwise: true}
    - rcs_m2: 1.0
      fading: true
      path: {type: ellipse, center: [4.0, 3.0, 1.0], radii_m: [3.0, 2.2], period_s: 18, start_deg: 10}
  furniture:
    - {center: [1.6, 5.6, 1.0], size_m: [2.4, 0.5, 2.0], rcs_m2: 10}
    - {center: [6.4, 5.6, 1.0], size_m: [2.4, 0.5, 2.0], rcs_m2: 10}
    - {center: [4.05, 3.0, 0.9], size_m: [0.4, 1.0, 1.8], points: 5}
    - {center: [0.3, 3.0, 0.5], size_m: [0.5, 1.5, 1.0], points: 5}
  occluders:
    - {ends: [[4.05, 2.5], [4.05, 3.5]], top_m: 1.8}
  walls:
    - {ends: [[0, 6], [8, 6]]}
    - {ends: [[8, 0], [8, 6]]}
  interferers:
    - {position: [0.1, 5.0, 2.5], duty: 0.3}
