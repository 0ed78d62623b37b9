"""What scripts/setup.sh shows of a build."""
import subprocess

from conftest import ROOT


def build(folder, last_command):
    (folder / "build.ninja").write_text(
        f"rule do\n  command = $what\nbuild a: do\n  what = echo chatter && touch a\n"
        f"build b: do a\n  what = {last_command}\n")
    return subprocess.run(["bash", "-c", f'source {ROOT}/scripts/setup.sh; build_folder={folder}; build'],
                          text=True, capture_output=True)


def test_a_build_shows_one_line_and_then_none(tmp_path):
    for shown in ("lsfem: building, in 2 steps\n", ""):
        done = build(tmp_path, "touch b")
        assert (done.returncode, done.stdout, done.stderr) == (0, "", shown)


def test_a_failed_build_shows_its_log(tmp_path):
    done = build(tmp_path, "echo the cause && false")
    assert done.returncode == 1 and "\nthe cause\n" in done.stderr and done.stderr.endswith("has failed\n")
