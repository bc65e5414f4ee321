"""CURVE keys, and the rule that only listed clients get in from beyond this machine."""

import ipaddress
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import zmq
from zmq.auth import load_certificate
from zmq.auth.thread import ThreadAuthenticator

from loadweave.des.errors import InputError

_DOMAIN: Final = "loadweave"


def generate_keys(stem: Path) -> tuple[Path, Path]:
    """Write `stem`.key, to hand out, and `stem`.key_secret, which only its owner can read."""
    public, secret = (key.decode() for key in zmq.curve_keypair())
    paths = Path(f"{stem}.key"), Path(f"{stem}.key_secret")
    if taken := [path for path in paths if path.exists()]:
        raise InputError(f"{taken[0]} exists already; choose another name")
    text = f'curve\n    public-key = "{public}"\n'
    made: list[Path] = []
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        for path, mode, content in (
            (paths[1], 0o600, f'{text}    secret-key = "{secret}"\n'),
            (paths[0], 0o644, text),
        ):
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                made.append(path)
                file.write(content)
        made.clear()
    except OSError as error:
        raise InputError(f"cannot write {error.filename or stem}: {error.strerror}") from None
    finally:
        for path in made:
            path.unlink()
    return paths


def read_key(path: str | os.PathLike[str], secret: bool = False) -> bytes:
    try:
        key = load_certificate(Path(path))[secret]
        if key is None:
            raise InputError(f"{path} holds no secret key; give the .key_secret file")
        zmq.curve_public(key)
    except InputError:
        raise
    except (OSError, ValueError, IndexError, zmq.ZMQError):
        raise InputError(f"{path} is no key file; `loadweave keygen` makes one") from None
    return key


@dataclass(frozen=True)
class Gate:
    """The service's secret key, and the public keys of the clients that it lets in."""

    secret: bytes
    allowed: frozenset[bytes]

    @classmethod
    def read(cls, key: Path | None, allow: list[Path]) -> "Gate | None":
        if key is None and not allow:
            return None
        files = [f for path in allow for f in (path.glob("*.key") if path.is_dir() else [path])]
        if key is None or not files:
            raise InputError(
                "give both --key, the service's secret, and --allow, the clients' keys"
            )
        return cls(read_key(key, secret=True), frozenset(map(read_key, files)))

    def callback(self, domain: str, key: bytes) -> bool:
        return key in self.allowed

    def start(self, context: zmq.Context[zmq.Socket[bytes]]) -> ThreadAuthenticator:
        """Without this, CURVE would admit anyone who knows the service's public key."""
        authenticator = ThreadAuthenticator(context)
        authenticator.configure_curve_callback(_DOMAIN, self)
        authenticator.start()
        return authenticator

    def guard(self, socket: zmq.Socket[bytes]) -> None:
        socket.curve_secretkey, socket.curve_server = self.secret, True
        socket.zap_domain = _DOMAIN.encode()


def checked_address(address: str, guarded: bool) -> str:
    """The address as ZeroMQ binds it. Anything but loopback needs a gate."""
    if re.fullmatch(r"ipc://.+", address):
        return address
    match = re.fullmatch(r"tcp://([\w.*-]+|\[[0-9a-fA-F:]+\]):(\*|[0-9]{1,5})", address)
    if not match or (match[2] != "*" and int(match[2]) > 65535):
        raise InputError(f"cannot bind {address!r}; write it as tcp://127.0.0.1:5555 or ipc://PATH")
    host = "127.0.0.1" if match[1] == "localhost" else match[1]
    if not guarded and not _is_loopback(host.strip("[]")):
        raise InputError(
            f"{address} reaches beyond this machine, which needs --key and --allow; "
            "`loadweave keygen` makes the keys"
        )
    return f"tcp://{host}:{match[2]}"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
