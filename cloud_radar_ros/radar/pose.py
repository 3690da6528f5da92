"""Where a sensor is, which way it faces, and how it moves (REP 103)."""

from dataclasses import dataclass, field
from math import cos, sin

import numpy as np

from cloud_radar_ros.arrays import Floats

# Every node builds poses, and SciPy's Rotation loads its linear algebra, so only sensors that move use that.


@dataclass(frozen=True, eq=False)
class Pose:
    """A sensor's place in the frame `map`.

    Attributes:
        position: [xyz] of the array's centre, in m.
        rotation: [3, 3]; its columns are the sensor's forward, left and up axes.
        velocity: [xyz] in m/s.
    """

    position: Floats
    rotation: Floats
    velocity: Floats = field(default_factory=lambda: np.zeros(3))

    @classmethod
    def from_angles(
        cls, position: tuple[float, float, float] | Floats, yaw: float = 0.0, pitch: float = 0.0, roll: float = 0.0
    ) -> "Pose":
        """Angles in radians. Yaw turns anticlockwise from +x; positive pitch looks down."""
        about_z = np.array([[cos(yaw), -sin(yaw), 0], [sin(yaw), cos(yaw), 0], [0, 0, 1]])
        about_y = np.array([[cos(pitch), 0, sin(pitch)], [0, 1, 0], [-sin(pitch), 0, cos(pitch)]])
        about_x = np.array([[1, 0, 0], [0, cos(roll), -sin(roll)], [0, sin(roll), cos(roll)]])
        return cls(np.asarray(position, float), about_z @ about_y @ about_x)

    @classmethod
    def from_vector(cls, vector: Floats) -> "Pose":
        """From position, quaternion (x, y, z, w) and velocity in a row, as a batch carries them."""
        vector = np.asarray(vector, float)
        x, y, z, w = vector[3:7] / np.linalg.norm(vector[3:7])
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        return cls(vector[:3], np.eye(3) + 2 * w * cross + 2 * cross @ cross, vector[7:10])

    def to_vector(self) -> Floats:
        """The inverse of `from_vector`."""
        from scipy.spatial.transform import Rotation

        return np.concatenate([self.position, Rotation.from_matrix(self.rotation).as_quat(), self.velocity])
