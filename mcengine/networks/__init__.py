"""One observed network, read from a file or an object, with an account of how it was read."""

from mcengine.networks.groups import Groups, read_groups
from mcengine.networks.network import Network
from mcengine.networks.options import ReaderOptions
from mcengine.networks.read import read_network

__all__ = ["Groups", "Network", "ReaderOptions", "read_groups", "read_network"]
