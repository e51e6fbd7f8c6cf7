"""Study files, and the built-in studies."""

import os
import tomllib
from pathlib import Path
from typing import Any

from mcengine._text import decode_text
from mcengine.errors import InputError, unknown_name

BUILTIN = Path(__file__).parent / "builtin"
TEMPLATE = Path(__file__).parent / "template.toml"
_MOST_BYTES = 64 * 2**20


def builtin_names() -> list[str]:
    return sorted(path.stem for path in BUILTIN.glob("*.toml"))


def builtin_path(name: str) -> Path:
    stem = name.strip().lower().replace("-", "_")
    if stem not in builtin_names():
        raise unknown_name("built-in study", name, builtin_names())
    return BUILTIN / f"{stem}.toml"


def locate(source: str | os.PathLike[str]) -> Path:
    """The file that a path, or the name of a built-in study, stands for."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a study is a Study, a file or a built-in's name, not a {type(source).__name__}. "
            "For keys and values, use Study(**keys)."
        )
    path = Path(source).expanduser()
    if path.exists() and not path.is_dir():
        return path
    try:
        return builtin_path(str(source))
    except InputError as error:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a study file (.toml or .yaml).") from None
        if path.suffix or len(path.parts) > 1:
            advice = f"`mcengine new {path.with_suffix('.toml')}` writes one"
            raise InputError(f"no study file {path}. {advice}.") from None
        raise InputError(f"no study file {path}, and {error}") from None


def write_starter(path: Path, builtin: str | None = None) -> None:
    """Write the commented template, or a copy of a built-in study, never over another file."""
    text = (builtin_path(builtin) if builtin else TEMPLATE).read_text(encoding="utf-8")
    if _is_yaml(path):
        raise InputError(f"the starter is TOML. Name it {path.with_suffix('.toml')}.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} already exists. Choose another name.") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


def read_settings(path: Path) -> dict[Any, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None
    if len(data) > _MOST_BYTES:
        raise InputError("too large to be a study file.")
    text = decode_text(data)[0].replace("\xa0", " ")  # As pasted from a web page.
    settings = _parse_yaml(text) if _is_yaml(path) else _parse_toml(text)
    if not isinstance(settings, dict) or not settings:
        raise InputError("holds no settings. `mcengine new study.toml` writes an example.")
    return settings


def _is_yaml(path: Path) -> bool:
    return path.suffix.lower() in {".yaml", ".yml"}


def _parse_toml(text: str) -> Any:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"not valid TOML: {error}. Write each key once, text and percentages in straight "
            'quotes ("rmat", "5%"), and decimals as 0.05; a YAML file must end in .yaml.'
        ) from None


def _parse_yaml(text: str) -> Any:
    import yaml

    class Loader(yaml.SafeLoader):
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            # PyYAML would silently keep the last of a repeated key.
            keys = [key.value for key, _ in node.value]
            for key in keys:
                if keys.count(key) > 1:
                    raise InputError(f"the key {key!r} stands twice. Keep one.")
            for key, value in node.value:
                if value.value == "":
                    raise InputError(f"{key.value} has no value. Give one, or remove the key.")
            return super().construct_mapping(node, deep)

    try:
        return yaml.load(text, Loader)
    except yaml.YAMLError as error:
        cause = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise InputError(f"not valid YAML: {cause}") from None
