"""Which Ipopt is used: the executable of idaes-pse, else one on the PATH, else the one inside casadi."""

import shutil
from importlib.util import find_spec

from recovery.ipopt.interface import Ipopt


def find_executable() -> str | None:
    if find_spec("idaes") is not None:
        import idaes

        if found := shutil.which("ipopt", path=str(idaes.bin_directory)):
            return found
    return shutil.which("ipopt")


def choose_ipopt() -> type[Ipopt]:
    if find_executable():
        from recovery.ipopt.executable import ExecutableIpopt

        return ExecutableIpopt
    from recovery.ipopt.bundled import BundledIpopt

    return BundledIpopt
