"""The certificate that a station makes for itself, so that browsers get a secure address.

An authority signs it, because an iPhone trusts only that kind. The authority's key is thrown away
at once, so a device that trusts it trusts this one certificate and nothing else.
"""

import ipaddress
import socket
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

from station.config import LOOPBACK, ServerConfig, TlsConfig
from station.errors import StorageError

_DAYS = "825"  # The most that Apple's devices accept.
_OPENSSL_S = 30


def authority_file(tls: TlsConfig) -> Path:
    """What a device must trust, in order to take the station's own certificate."""
    return Path(tls.certificate).with_name("authority.crt")


def provide_certificate(server: ServerConfig, tls: TlsConfig) -> None:
    """Make the certificate and its key, unless current ones for these addresses are there."""
    certificate, key, authority = Path(tls.certificate), Path(tls.key), authority_file(tls)
    names, listed = _names(server), certificate.with_name("names")
    try:
        there = all(each.is_file() for each in (certificate, key, authority, listed))
        if there and listed.read_text() == names and _is_current(certificate):
            return
        certificate.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        certificate.parent.mkdir(mode=0o700, exist_ok=True)
        listed.unlink(missing_ok=True)  # It is written last, so that half a set is made again.
        with tempfile.TemporaryDirectory() as scratch:
            signing_key = Path(scratch) / "authority.key"
            _issue(
                authority,
                signing_key,
                f"vq-station authority of {socket.gethostname()[:30]}",
                ["basicConstraints=critical,CA:TRUE,pathlen:0", "keyUsage=critical,keyCertSign"],
            )
            uses = ["basicConstraints=critical,CA:FALSE", "extendedKeyUsage=serverAuth"]
            signer = ("-CA", str(authority), "-CAkey", str(signing_key))
            _issue(certificate, key, "vq-station", [*uses, f"subjectAltName={names}"], *signer)
        key.chmod(0o600)
        listed.write_text(names)
    except (OSError, subprocess.SubprocessError) as error:
        said = getattr(error, "stderr", None) or error
        raise StorageError(
            f"Cannot make a certificate in {certificate.parent}: {str(said).strip()[-300:]}",
            "Install OpenSSL 3. Check `host` under [server], and the folder's permissions.",
        ) from error


def _names(server: ServerConfig) -> str:
    """Every name by which the station can be reached, as OpenSSL lists them."""
    hosts = ["localhost", LOOPBACK, server.public_host, urlsplit(server.public_url or "").hostname]
    return ",".join(map(_typed, dict.fromkeys(filter(None, hosts))))


def _typed(host: str) -> str:
    try:
        return f"IP:{ipaddress.ip_address(host)}"
    except ValueError:
        return f"DNS:{host}"


def _is_current(certificate: Path) -> bool:
    command = ["openssl", "x509", "-noout", "-checkend", "0", "-in", str(certificate)]
    done = subprocess.run(command, capture_output=True, timeout=_OPENSSL_S, check=False)
    return done.returncode == 0


def _issue(certificate: Path, key: Path, name: str, extensions: list[str], *signer: str) -> None:
    command = ["openssl", "req", "-x509", "-config", "/dev/null", "-noenc", "-days", _DAYS, *signer]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-subj", f"/CN={name}"]
    command += [word for each in extensions for word in ("-addext", each)]
    command += ["-keyout", str(key), "-out", str(certificate)]
    subprocess.run(command, capture_output=True, text=True, timeout=_OPENSSL_S, check=True)
