"""Shoal in the SAT Competition's harness of 2026. The image needs the binary at SHOAL."""

from pathlib import Path
from typing import List

from common.solver_io import SolverInput, SolverResultCode

SHOAL = "/usr/local/bin/shoal"
SSH = "ssh -o StrictHostKeyChecking=no"

RESULTS = {
    b"s SATISFIABLE": SolverResultCode.SAT,
    b"s UNSATISFIABLE": SolverResultCode.UNSAT,
    b"s UNKNOWN": SolverResultCode.UNKNOWN,
}


def get_run_command(s_input: SolverInput) -> List[str]:
    """Leaves the time limit to the harness, whose SIGTERM gives s UNKNOWN."""
    command = [SHOAL]
    workers = [address for address in s_input.worker_node_ips if address != s_input.node_ip]
    if workers:
        hosts = Path(s_input.run_dir) / "hosts"
        hosts.write_text("\n".join(workers) + "\n")
        command += ["--hosts", str(hosts), "--ssh", SSH]
    return command + list(s_input.solver_argument_list) + ["--", str(s_input.formula_file)]


def get_solver_result(stdout_path: Path) -> SolverResultCode:
    if stdout_path.exists():
        with stdout_path.open("rb") as stdout:
            for line in stdout:
                if line.startswith(b"s "):
                    return RESULTS.get(line.strip(), SolverResultCode.INDETERMINATE)
    return SolverResultCode.INDETERMINATE


def get_cleanup_command() -> List[str]:
    """Ends a Shoal that missed the end of its solve. Its subprocesses die with it."""
    return ["sh", "-c", 'pkill -KILL -f "^$0 " || true', SHOAL]
