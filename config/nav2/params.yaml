# What a robot's Nav2 parameters need for the radars' obstacles. Merge it into your own file, and keep your other
# sources, polygons and layers in the lists. docs/nav2.md explains each choice. The site file has:
#
#   ros:
#     robots: [{name: amr, tf_frame: base_link, radius_m: 0.4}]
#
# If the radars cannot see the robot, /cloud_radar/obstacles will do for the topic.

collision_monitor:
  ros__parameters:
    base_frame_id: base_link
    odom_frame_id: odom
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    state_topic: collision_monitor_state
    transform_tolerance: 0.2
    base_shift_correction: true
    polygons: [Stop, Slow]
    Stop:
      type: circle
      radius: 0.6
      action_type: stop
      min_points: 4
    Slow:
      type: circle
      radius: 1.5
      action_type: slowdown
      slowdown_ratio: 0.4
      min_points: 4
    observation_sources: [radar]
    radar:
      type: pointcloud
      topic: /cloud_radar/obstacles/amr
      min_height: 0.05
      max_height: 2.0
      source_timeout: 0.5  # the robot stops when the newest cloud is older; 0.0 would let it drive on

local_costmap:
  local_costmap:
    ros__parameters:
      update_frequency: 5.0
      resolution: 0.05  # no finer than ros.obstacle_spacing_m
      plugins: [radar_layer, inflation_layer]  # after your own layers, and before the inflation
      # A layer of its own: its rays must not erase what a lidar has marked, nor a lidar's rays its marks.
      radar_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        combination_method: 1
        footprint_clearing_enabled: true
        max_obstacle_height: 2.0
        observation_sources: bodies trail
        bodies:  # marks the newest cloud
          topic: /cloud_radar/obstacles/amr
          data_type: PointCloud2
          sensor_frame: base_link  # or ranges and rays would start at the origin of the map
          marking: true
          clearing: false
          observation_persistence: 0.0
          min_obstacle_height: 0.05
          max_obstacle_height: 2.0  # a source's default is 0.0, which drops every point
          obstacle_min_range: 0.0
          obstacle_max_range: 6.0
        trail:  # first clears every cell that the recent clouds have marked
          topic: /cloud_radar/obstacles/amr
          data_type: PointCloud2
          sensor_frame: base_link
          marking: false
          clearing: true
          observation_persistence: 1.0  # well over the time between updates, plus the clouds' age
          min_obstacle_height: 0.05
          max_obstacle_height: 2.0
          raytrace_min_range: 0.0
          raytrace_max_range: 7.0  # beyond obstacle_max_range
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        cost_scaling_factor: 3.0
        inflation_radius: 0.7
