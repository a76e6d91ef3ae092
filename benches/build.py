"""A cold release build, beside that of release e0eded5. Both have their dependencies downloaded.

python benches/build.py
"""

import subprocess
import time
from pathlib import Path

from timing import ROOT, duration, header, row, run_parts


def cold(folder: Path) -> None:
    header("Source", "Lines of Rust", "Cold release build")
    subprocess.run(["git", "archive", "-o", folder / "old.tar", "e0eded5"], cwd=ROOT, check=True)
    subprocess.run(["tar", "xf", "old.tar"], cwd=folder, check=True)
    for name, source in [("e0eded5", folder), ("This one", ROOT)]:
        subprocess.run(["cargo", "fetch", "--quiet", "--locked"], cwd=source, check=True)
        build = ["cargo", "build", "--quiet", "--release", "--target-dir", str(folder / name)]
        start = time.perf_counter()
        subprocess.run(build, cwd=source, check=True)
        seconds = time.perf_counter() - start
        lines = sum(it.read_bytes().count(b"\n") for it in (source / "src").rglob("*.rs"))
        row(name, f"{lines:,}", duration(seconds))


if __name__ == "__main__":
    run_parts(cold)
