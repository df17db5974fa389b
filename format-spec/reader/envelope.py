"""What all files share: header, pages, footer and encryption (envelope.md)."""

import struct
import zlib
from dataclasses import dataclass

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCMSIV
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from cursor import Cursor, ceil_div
from errors import Damaged, TooNew

KINDS = dict(
    enumerate(["segment", "tombstones", "manifest", "state", "deletes", "log", "key", "scratch", "updates"], 1)
)
MAGIC = b"\x89SILT\r\n\x1a"
HEADER, PAGE, TRAILER = 64, 4096, 48
ENCRYPTION, UPDATES, APP_VALUES, NATURAL_TAGS, ALIASES, LANGUAGES = 1, 2, 4, 8, 16, 32
FOR_PAGE, FOR_FOOTER, FOR_RECORD, FOR_KEYS = 1, 2, 3, 4

StoreKeys = dict[int, bytes]
"""The store keys by epoch. A plain store has none."""


class Cipher:
    """AES-256-GCM-SIV under one file's key."""

    def __init__(self, secret: bytes, file_id: bytes) -> None:
        self.aead = AESGCMSIV(HKDF(SHA256(), 32, salt=file_id, info=b"siltstone 1 file key").derive(secret))

    def open(self, purpose: int, position: int, sealed: bytes, associated: bytes = b"") -> bytes | None:
        try:
            return self.aead.decrypt(struct.pack("<IQ", purpose, position), sealed, associated)
        except InvalidTag:
            return None


@dataclass(frozen=True)
class Header:
    name: str
    id: bytes
    epoch: int
    features: int

    def checksum(self, position: int, covered: bytes) -> int:
        """The checksum of a page or of a part of a log's frame."""
        return zlib.crc32(self.id + struct.pack("<Q", position) + covered)

    def cipher(self, keys: StoreKeys) -> Cipher | None:
        if self.epoch == 0 and not keys:
            return None
        if self.epoch == 0:
            raise Damaged(f"{self.name} is plain, in an encrypted store")
        if self.epoch not in keys:
            raise Damaged(f"{self.name} is encrypted under epoch {self.epoch}, which no key file lists")
        return Cipher(keys[self.epoch], self.id)


def read_header(name: str, data: bytes) -> Header:
    """Checks a header, and that its kind and id are those in the file's name."""
    file = Cursor(data, name)
    magic, version, kind, features, file_id, epoch, feature, checksum = file.seek(0).unpack("8sHHI16sQ20sI")
    file.require(magic == MAGIC, "the magic is wrong")
    file.require(checksum == zlib.crc32(data[:60]), "the header fails its checksum")
    if version > 1:
        raise TooNew(f"{name} has format version {version}")
    of_states = UPDATES | APP_VALUES | NATURAL_TAGS | ALIASES | LANGUAGES
    known = ENCRYPTION | (of_states if KINDS.get(kind) in ("manifest", "state") else 0)
    if features & ~known:
        raise TooNew(f"{name} needs the feature {feature.rstrip(bytes(1)).decode('ascii', 'replace')!r}")
    if kind not in KINDS:
        raise TooNew(f"{name} has the unknown kind {kind}")
    stem, extension = name.split(".")
    encrypted = bool(features & ENCRYPTION)
    file.require(version == 1 and encrypted == bool(epoch), "the version, features or epoch are impossible")
    file.require(KINDS[kind] == extension, f"the header is that of a {KINDS[kind]} file")
    file.require(extension in ("manifest", "key") or stem == file_id.hex(), "the header has another file's id")
    return Header(name, file_id, epoch, features)


class Envelope:
    """A whole file, with every checksum and tag tested and its body decrypted."""

    def __init__(self, name: str, data: bytes, keys: StoreKeys) -> None:
        self.header = read_header(name, data)
        file = Cursor(data, name)
        trailer = file.seek(len(data) - TRAILER)
        body_end, sections, public, file_sum, tag, footer_sum, mark = trailer.seek(trailer.at).unpack("QIII16sI8s")
        trailer.require(mark == b"SILT-END", "the end mark is wrong")
        pages = ceil_div(body_end, PAGE) if body_end > HEADER else 0
        start = body_end + pages * (20 if self.header.epoch else 4)
        trailer.require(body_end >= HEADER and start + 20 * sections + public == trailer.at, "the parts do not add up")
        footer = file.seek(start)
        footer.require(zlib.crc32(data[:60] + data[start:-12]) == footer_sum, "the footer fails its checksum")
        cipher = self.header.cipher(keys)
        sound = cipher.open(FOR_FOOTER, 0, tag, data[:60] + data[start:-28]) == b"" if cipher else tag == bytes(16)
        footer.require(sound, "the footer fails its tag")

        table = file.seek(body_end)
        clear = data[:HEADER] + b"".join(self._page(n, body_end, table, cipher) for n in range(pages))
        trailer.require(zlib.crc32(data[HEADER:start]) == file_sum, "the file fails its checksum")

        self.sections: dict[int, bytes] = {}
        for _ in range(sections):
            kind, offset, length = footer.unpack("IQQ")
            footer.require(kind > max(self.sections, default=-1), "the sections are out of order")
            footer.require(offset % 64 == 0 and HEADER <= offset <= body_end - length, "a section is misplaced")
            self.sections[kind] = clear[offset : offset + length]
        self.public = Cursor(footer.take(public), f"{name}, public bytes")

    def _page(self, number: int, body_end: int, table: Cursor, cipher: Cipher | None) -> bytes:
        page = table.seek(max(HEADER, PAGE * number))
        stored = page.data[page.at : min(body_end, PAGE * (number + 1))]
        checksum, tag = table.u32(), table.take(16 if cipher else 0)
        page.require(checksum == self.header.checksum(number, stored + tag), f"page {number} fails its checksum")
        clear = cipher.open(FOR_PAGE, number, stored + tag) if cipher else stored
        page.require(clear, f"page {number} fails its tag")
        return clear or b""

    def section(self, kind: int) -> Cursor:
        if kind not in self.sections:
            raise Damaged(f"{self.header.name} lacks section {kind}")
        return Cursor(self.sections[kind], f"{self.header.name}, section {kind}")
