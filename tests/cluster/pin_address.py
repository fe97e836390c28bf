"""Installed as `sitecustomize` on the test hosts.

Ray learns its own address by connecting towards a public DNS server, and `--node-ip-address` does not reach every
place where it does so. Here it gets the answer from /etc/hosts.
"""

import socket
import sys
from importlib.machinery import PathFinder


class AddressPin:
    def find_spec(self, name, path, target=None):
        if name != "ray._common.network_utils":
            return None
        spec = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_and_pin(module):
            load(module)
            module.node_ip_address_from_perspective = lambda address=None: socket.gethostbyname(socket.gethostname())

        spec.loader.exec_module = load_and_pin
        return spec


sys.meta_path.insert(0, AddressPin())
