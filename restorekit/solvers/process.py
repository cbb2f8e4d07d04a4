"""Run a solver as a program that cannot outlive its call."""

from subprocess import PIPE, STDOUT, Popen, TimeoutExpired

GRACE = 5  # seconds past its own limit after which a solver is killed


def run_program(command: list[str], environment: dict[str, str], seconds: float) -> str | None:
    """What the program printed, or None if it overran. An interrupt kills it too."""
    with Popen(command, env=environment, text=True, stdout=PIPE, stderr=STDOUT) as process:
        try:
            return process.communicate(timeout=min(seconds, 10**6) + GRACE)[0]
        except TimeoutExpired:
            return None
        finally:
            process.kill()
            process.wait()
