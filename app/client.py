"""The client's earlier name. It and its submodules are those of `land_labelling`."""

import sys

from land_labelling import client, connection, data, local_server, sending, session
from land_labelling.client import Client
from land_labelling.connection import LandError
from land_labelling.session import Session

__all__ = ["Client", "LandError", "Session"]

for _module in (client, connection, data, local_server, sending, session):
    sys.modules[_module.__name__.replace("land_labelling", __name__)] = _module
