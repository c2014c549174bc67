"""Finds the MicroPython interpreter and the code that runs on it."""

import functools
import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import beatcore
from beatprint.errors import BeatprintError
from beatprint.simulator.shrink import shrink


def interpreter() -> list[str]:
    """The command that starts MicroPython's unix port."""
    if importlib.util.find_spec("micropython_unix"):
        return [sys.executable, "-P", "-m", "micropython_unix"]
    if found := shutil.which("micropython"):
        return [found]
    raise BeatprintError(
        "the simulated board needs MicroPython's unix port: put `micropython` on the PATH"
        " (apt install micropython, brew install micropython; on Windows, inside WSL)"
    )


def device_folders() -> dict[str, Path]:
    """The source of the packages beatcore, firmware and boards, in a wheel or a checkout."""
    package = Path(__file__).resolve().parents[1]
    root = package / "device" if (package / "device").is_dir() else package.parents[1]
    return {
        "beatcore": Path(beatcore.__file__).resolve().parent,
        "firmware": root / "firmware",
        "boards": root / "boards",
    }


def module_path() -> str:
    """A MICROPYPATH from which those packages can be imported."""
    return ":".join(dict.fromkeys(str(folder.parent) for folder in device_folders().values()))


@functools.cache
def native_architecture() -> str | None:
    """mpy-cross's name for the interpreter's machine code, or None if it cannot run viper."""
    probe = "import sys; print(sys.implementation._mpy >> 10 & 15)"
    answer = subprocess.run([*interpreter(), "-c", probe], capture_output=True, text=True)
    return {"1": "x86", "2": "x64"}.get(answer.stdout.strip())


def copy_tree(target: Path, *, viper: bool) -> list[Path]:
    """Copy the packages' modules into `target`. Without viper, their loops become bytecode."""
    copies = []
    for name, folder in device_folders().items():
        for source in sorted(folder.rglob("*.py")):
            copy = target / name / source.relative_to(folder)
            copy.parent.mkdir(parents=True, exist_ok=True)
            text = source.read_text(encoding="utf-8")
            copy.write_text(text if viper else text.replace("@micropython.viper", ""), "utf-8")
            copies.append(copy)
    return copies


def compile_tree(target: Path, architecture: str | None) -> Path:
    """Shrink and compile the packages into `target` as .mpy; with no architecture, as bytecode."""
    import mpy_cross

    flags = [f"-march={architecture}"] if architecture else []
    copies = copy_tree(target, viper=architecture is not None)
    paths = {".".join(path.relative_to(target).with_suffix("").parts): path for path in copies}
    shrunk = shrink({name: path.read_text("utf-8") for name, path in paths.items()})
    for name, source in paths.items():
        source.write_text(shrunk[name], "utf-8")
        compiler = mpy_cross.run(*flags, "-s", source.name, str(source), stderr=subprocess.PIPE)
        complaint = compiler.communicate()[1].decode()
        if compiler.returncode:
            raise BeatprintError(f"mpy-cross refused {source.name}: {complaint}")
        source.unlink()
    return target
