#!/usr/bin/env bash
# Installs ionweave from git with cargo and with pip, runs the main job from outside the checkout,
# and checks that the packaged crate compiles. Then tests the wheel, which it leaves installed.
# Needs cargo, git, and an active Python environment with .ci/requirements.txt. Builds are
# unoptimised, to be quick.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$checkout/target} CARGO_INCREMENTAL=0
export PIP_CONSTRAINT=$checkout/.ci/requirements.txt PIP_DISABLE_PIP_VERSION_CHECK=1
# The dependencies are those of the tests, and are not built again.
quick=(--locked --config "$checkout/.cargo/config.toml" --config "$scratch/quick.toml")
echo 'profile.dev.package.ionweave.opt-level = 0' > "$scratch/quick.toml"

# The working tree as a repository of its own, so that changes count before they are committed.
repository=$scratch/repository
mkdir "$repository"
git -C "$checkout" ls-files -z --cached --others --exclude-standard |
    tar -C "$checkout" --null --files-from - -c | tar -C "$repository" -x
git -C "$repository" init --quiet
git -C "$repository" add --all
git -C "$repository" -c user.name=test -c user.email=test@example.invalid commit --quiet -m test

# main_job ROUTE COMMAND
main_job() {
    cd "$(mktemp -d "$scratch/job.XXXX")"
    printf 'a b 1.0\nb c 2.0\nc d -0.5\na d 1.5\n' > graph.txt
    "$2" compile graph.txt --target penning-be9 -o s.yaml -o s.pulse.qasm -o s.html > /dev/null
    "$2" verify s.yaml > /dev/null
    "$2" simulate s.yaml --json | grep -q '"expected_cut"'
    "$2" schema target | grep -q 'ionweave.target/'
    grep -q '^defcal ising_0' s.pulse.qasm
    echo "ok: $1 ($SECONDS s)"
}

# python_job ROUTE
python_job() {
    cd "$scratch"
    venv/bin/python - <<'PYTHON'
import importlib.metadata
import importlib.resources

import ionweave

schedule = ionweave.compile([(0, 1), (1, 2)], target="ms-ca40")
assert schedule.verify().ok and schedule.simulate().expected_cut > 1.2
assert "defcal" in schedule.to_openpulse()
assert all((importlib.resources.files(ionweave) / it).is_file() for it in ("py.typed", "_native.pyi"))
assert importlib.metadata.entry_points(group="qiskit.synthesis", name="PauliEvolution.ionweave")
PYTHON
    main_job "$1" "$scratch/venv/bin/ionweave"
}

cd "$repository"
rm -f "$CARGO_TARGET_DIR"/package/ionweave-*.crate
cargo package --quiet --locked --no-verify
# Cargo stamps the files with an old time, at which it would take them as already checked.
tar -C "$scratch" -xmzf "$CARGO_TARGET_DIR"/package/ionweave-*.crate
cd "$scratch"
cargo check --quiet "${quick[@]}" --manifest-path ionweave-*/Cargo.toml
echo "ok: the packaged crate compiles ($SECONDS s)"

cargo install --quiet --debug "${quick[@]}" --root "$scratch/from-git" \
    --git "file://$repository" ionweave
main_job "cargo install from git" "$scratch/from-git/bin/ionweave"

python -m venv "$scratch/venv"
MATURIN_PEP517_ARGS="--profile dev ${quick[*]}" "$scratch/venv/bin/pip" wheel --quiet --no-deps \
    --wheel-dir "$scratch/wheels" "git+file://$repository#subdirectory=python"
"$scratch/venv/bin/pip" install --quiet "$scratch"/wheels/*-abi3-*.whl
python_job "pip's wheel from git"

pip install --quiet --force-reinstall --no-deps "$scratch"/wheels/*-abi3-*.whl
cd "$checkout"
pytest --quiet python/tests examples
