"""The workspace, its stages and data versions, tracking and the gate."""

from bluelight.offline import stay_offline

stay_offline()
