"""What only a real process shows: imports, pipes, encodings and signals."""

import os
import signal
import subprocess
import sys

import pytest

QNET = [sys.executable, "-m", "qnetlib"]


def test_help_imports_nothing_numerical():
    command = [sys.executable, "-X", "importtime", *QNET[1:], "sweep", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "PARAMETER" in done.stdout
    assert "qnetlib.cli" in done.stderr
    assert "numpy" not in done.stderr


def test_a_closed_pipe_ends_it_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*QNET, "examples"], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_terminal_that_only_shows_ascii(tmp_path):
    (tmp_path / "a.csv").write_text("station,mean\nПечь,1\n", encoding="utf-8")
    command = [*QNET, "analyze", tmp_path / "a.csv", "--load", "0.5"]
    out = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"+- is the numerical error" in out


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_ctrl_c_ends_it_with_one_line(tmp_path):
    os.mkfifo(pipe := tmp_path / "slow.csv")
    with subprocess.Popen(
        [*QNET, "analyze", pipe],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        with open(pipe, "wb"):  # This returns once the command has opened its file.
            process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120)[1] == b"qnet: interrupted\n"
    assert process.returncode == 130
