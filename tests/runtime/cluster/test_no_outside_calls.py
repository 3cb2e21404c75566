import ipaddress
import re
import shutil

import pytest

from tests.runtime.harness import SMALL

pytestmark = pytest.mark.slow
# A network namespace with loopback alone, so that a stray call is seen but goes nowhere.
SEALED = ("unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc", "bash", "-ec")
TRACE = "ip link set lo up; strace -f -qq --seccomp-bpf -e connect,sendto,sendmsg,sendmmsg -o trace"


@pytest.mark.parametrize(
    "script",
    [
        "raysys optimize --config settings.yaml",
        "raysys cluster up && ray job submit -- raysys optimize --config settings.yaml; "
        "raysys cluster down",
    ],
    ids=["own Ray", "cluster"],
)
def test_a_traced_run_with_an_empty_home_reaches_only_loopback(user, script):
    assert shutil.which("strace"), "install strace"
    user.settings(SMALL)
    assert "Plans for" in user.run(*SEALED, f"{TRACE} bash -c '{script}'")
    trace = (user.folder / "trace").read_text(errors="replace")
    found = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', trace))
    assert found
    assert [
        a for a in found if not ipaddress.ip_address(a.removeprefix("::ffff:")).is_loopback
    ] == []
    assert "htons(53)" not in trace
