import psutil

from bci_node.child import run_code


def test_a_child_that_hangs_is_given_up():
    assert run_code("import time; time.sleep(1000)", 0.2) is None


def test_what_a_child_leaves_running_is_not_waited_for():
    child = run_code(
        "import subprocess, sys\n"
        "command = [sys.executable, '-c', 'import time; time.sleep(1000)']\n"
        "print(subprocess.Popen(command, stdout=1, stderr=2).pid)\n"
        "sys.exit('Łukasz')",
        100,
    )
    psutil.Process(int(child.stdout)).kill()
    assert (child.returncode, child.stderr.strip()) == (1, "Łukasz")
