"""The Prefect flows. Their files are in flows/ at the top of the repository."""

from bluelight.offline import stay_offline
from bluelight.shipped import shipped

stay_offline()
__path__.append(str(shipped("flows")))
