"""The Prefect flows. Their files are in flows/ at the top of the repository."""

from bluelight.offline import stay_offline
from bluelight.shipped import flows_folder

stay_offline()
__path__.append(str(flows_folder()))
