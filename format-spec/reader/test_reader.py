"""Holds the reader, and so the specification, to the `siltstone` command.

SILTSTONE_BIN names the command. The golden stores are only ever copied.
"""

import contextlib
import io
import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import read
from directory import Directory
from errors import Damaged
from postings import BIT_SET, GROUP, blocks
from store import Store

ROOT = Path(__file__).resolve().parents[2]
GOLDEN = ROOT / "tests/golden/format-1"
BINARY = os.environ.get("SILTSTONE_BIN", str(ROOT / "target/debug/siltstone"))
PASSPHRASE = "pâte de coings"
LIVE = {"plain": 4419, "encrypted": 4419, "passphrase": 107, "browser": 107}

# An attribute, a term, the words as written that give it, and the query that finds them.
TERMS = [
    ("body", "parcel87", {"parcel87"}, "body:parcel87"),
    ("body", "the", {"the"}, "body:the"),
    ("body", "pear", {"pears"}, "body:pears"),
    ("body", "run", {"running", "runs"}, "body:runs"),
    ("body", "header", {"parseHeader"}, "body:header"),
    ("subject", "京", {"京"}, "subject:京"),
    ("to", "édith", {"édith"}, "to:édith"),
]

Lines = dict[str, dict[str, Any]]


def by_id(lines: list[dict[str, Any]]) -> Lines:
    found = {line["id"]: line for line in lines}
    assert len(found) == len(lines), "an id is listed twice"
    return found


def values(document: dict[str, Any], attribute: str) -> list[str]:
    value = document.get(attribute, [])
    return value if isinstance(value, list) else [value]


def words(texts: list[str]) -> Iterator[tuple[int, str]]:
    """Yields positions and words, by as much of analysis.md as the texts here need."""
    position = 0
    for index, text in enumerate(texts):
        following = position + 128 if index else 0
        for word in re.finditer(r"[東京都](?P<skip> (?=[東京都]))?|🍅|c\+\+|\w+", text):
            position = following
            yield position, word[0].strip()
            following += 2 if word["skip"] else 1


def expected_postings(documents: Lines, attribute: str, forms: set[str], tag: bool = False) -> Lines:
    lines: list[dict[str, Any]] = []
    for name, document in documents.items():
        if tag and forms.intersection(values(document, attribute)):
            lines.append({"id": name, "frequency": 1})
        elif not tag and (found := [at for at, word in words(values(document, attribute)) if word in forms]):
            lines.append({"id": name, "frequency": len(found), "positions": found})
    return by_id(lines)


class Case(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.enterContext(mock.patch.dict(os.environ))
        self.use_key(None)

    def use_key(self, key: bytes | str | None) -> None:
        self.key, self.options = key, []
        os.environ.pop("SILTSTONE_PASSPHRASE", None)
        if isinstance(key, str):
            os.environ["SILTSTONE_PASSPHRASE"] = key
        elif key:
            (self.folder / "key").write_bytes(key)
            self.options = ["--key-file", str(self.folder / "key")]

    def use_golden(self, name: str) -> None:
        self.store = self.unpacked = Path(shutil.copytree(GOLDEN / name, self.folder / name))
        self.use_key(None if name == "plain" else PASSPHRASE if name == "passphrase" else bytes(range(32)))
        if name == "browser":  # The command reads only folders. It refuses any byte that is unpacked wrongly.
            self.unpacked, directory = self.folder / "unpacked", Directory(self.store)
            self.unpacked.mkdir()
            for file in directory.names:
                (self.unpacked / file).write_bytes(directory.read(file))

    def siltstone(self, command: str, *arguments: str) -> str:
        line = [BINARY, *command.split(), str(self.unpacked), *arguments, *self.options]
        done = subprocess.run(line, capture_output=True, encoding="utf-8", check=False)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def export(self, *arguments: str) -> Lines:
        return by_id([json.loads(line) for line in self.siltstone("export", *arguments).splitlines()])

    def run_reader(self, command: str, *arguments: str) -> tuple[int, str, str]:
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
            code = read.main([command, str(self.store), *arguments, *self.options])
        return code, out.getvalue(), err.getvalue()

    def reader(self, command: str, *arguments: str) -> Lines:
        code, out, err = self.run_reader(command, *arguments)
        self.assertEqual(code, 0, err)
        return by_id([json.loads(line) for line in out.splitlines()])

    def assert_same(self, found: Lines, expected: Lines) -> None:
        """Reports the first difference, since a diff of thousands of lines takes minutes."""
        self.assertTrue(expected)
        for name in sorted(found.keys() | expected.keys()):
            self.assertEqual(found.get(name), expected.get(name), name)

    def assert_refused(self, code: int, cause: str) -> None:
        found, out, err = self.run_reader("check")
        self.assertEqual((found, out), (code, ""), err)
        self.assertIn(cause, err)


class GoldenStores(Case):
    def compare(self, name: str) -> None:
        self.use_golden(name)
        documents = self.export()
        self.assertEqual(len(documents), LIVE[name])
        self.assert_same(self.reader("documents"), documents)
        self.assert_same(self.reader("documents", "--snapshot", "before-spring"), self.export("--at", "before-spring"))

        store = Store(self.store, self.key)
        self.assertGreater(store.check(), 0)
        logged = store.logged().keys()
        self.assertEqual(logged, {"letter-100", "letter-120", "letter-121"})
        for attribute, term, forms, query in TERMS:
            with self.subTest(term):
                found = by_id([read.posting_line(*posting) for posting in store.postings(attribute, term)])
                expected = expected_postings(documents, attribute, forms, tag=attribute == "to")
                self.assert_same(found, {key: line for key, line in expected.items() if key not in logged})
                hits = json.loads(self.siltstone("search", query, "--json", "--no-typos", "--limit", "5000"))["hits"]
                self.assertEqual(sorted(found), sorted(by_id(hits).keys() - logged))

    def test_plain(self) -> None:
        self.compare("plain")

    def test_encrypted(self) -> None:
        self.compare("encrypted")

    def test_passphrase(self) -> None:
        self.compare("passphrase")

    def test_browser(self) -> None:
        self.compare("browser")

    def test_the_common_term_has_bit_sets_and_two_groups_of_skips(self) -> None:
        self.use_golden("plain")
        segment = max((segment for segment, _ in Store(self.store).segments), key=lambda segment: segment.documents)
        entry = segment.attributes[0].terms.find(b"the")
        assert entry
        widths = [block.postings.u8() for block in blocks(segment, entry)]
        self.assertGreater(widths.count(BIT_SET), GROUP)

    def test_words_as_written_in_a_snapshot(self) -> None:
        self.use_golden("plain")
        documents = self.export("--at", "before-spring")
        for word in ("plums", "fig", "quince"):  # A list of its own, and both kinds of alias.
            expected = expected_postings(documents, "body", {word})
            for line in expected.values():
                del line["positions"]
            found = self.reader("postings", "body", word, "--as-written", "--snapshot", "before-spring")
            self.assert_same(found, expected)

    def test_documents_in_the_log_are_named_as_not_searched(self) -> None:
        self.use_golden("plain")
        code, out, err = self.run_reader("postings", "body", "parcel121")
        self.assertEqual((code, out), (0, ""))
        self.assertRegex(err, "not searched.*letter-121")


class NewStore(Case):
    def test_what_the_golden_stores_lack(self) -> None:
        """A tree of two levels, leaves that tie in their first 8 bytes, and values without words."""
        tags = [f"{prefix}{n}" for prefix in ("", "a long prefix ") for n in range(1100)]
        bodies = [["", "", "aa"], ["aa bb", "", "!", "aa"], ["aa " * 100]]
        lines = [{"id": f"d{n}", "body": body, "tag": tags[n::3]} for n, body in enumerate(bodies)]
        (self.folder / "input.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
        self.store = self.unpacked = self.folder / "new"
        self.siltstone("index", str(self.folder / "input.jsonl"), "--tag", "tag")
        self.siltstone("compact")
        documents = self.export()
        self.assert_same(self.reader("documents"), documents)
        self.assert_same(self.reader("postings", "body", "aa"), expected_postings(documents, "body", {"aa"}))

        store = Store(self.store)
        self.assertEqual(len(store.segments[0][0].attributes[store.attribute("tag").number].terms.levels), 2)
        for n, tag in enumerate(tags):
            self.assertEqual([name for name, _ in store.postings("tag", tag)], [f"d{n % 3}"], tag)
        for absent in ("", "10a", "a long prefix", "a long prefix 5a", "z"):
            self.assertEqual(list(store.postings("tag", absent)), [])

    def test_the_example_of_markers(self) -> None:
        example = (ROOT / "format-spec/analysis.md").read_text(encoding="utf-8").split("### Example of markers")[1]
        (self.folder / "input.jsonl").write_text(json.dumps({"id": "a", "body": example.split("`")[1]}))
        self.store = self.unpacked = self.folder / "new"
        self.siltstone("index", str(self.folder / "input.jsonl"))
        expected: dict[str, list[int]] = {}
        for position, markers in re.findall(r"^\| (\d+) \| `\w+` \|(.*)\|$", example, re.MULTILINE):
            for marker in re.findall(r"`(.+?)`", markers):
                expected.setdefault(marker, []).append(int(position))
        self.assertEqual(len(expected), 6)
        for marker, positions in expected.items():
            self.assertEqual(self.reader("postings", "body", marker)["a"]["positions"], positions, marker)

    def test_natural_tags_and_aliases(self) -> None:
        tags = ["Note 10", "Éclair 2", "Straße 007", "0", "ΟΔΟΣ 1234567890", "한글"]
        lines = [{"id": f"d{n}", "tag": tag} for n, tag in enumerate(tags)]
        (self.folder / "input.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
        schema = {"attributes": {"tag": {"kind": "tag", "natural": True}}, "aliases": {"in": "tag:{}*"}}
        (self.folder / "schema.json").write_text(json.dumps(schema))
        self.store = self.unpacked = self.folder / "new"
        self.siltstone("index", str(self.folder / "input.jsonl"), "--schema", str(self.folder / "schema.json"))
        self.siltstone("compact")
        self.assert_same(self.reader("documents"), by_id(lines))

        store = Store(self.store)
        self.assertEqual(store.manifest.aliases, schema["aliases"])
        for n, tag in enumerate(tags):
            self.assertEqual([name for name, _ in store.postings("tag", tag.upper())], [f"d{n}"], tag)

    def test_the_apps_values(self) -> None:
        self.use_golden("encrypted")  # It has a pending transaction, which adds a field to the manifest.
        self.siltstone("compact", "--erase-within", "1h")
        for action in (["set", "cursor", "é 17"], ["set", "gone", ""], ["delete", "gone"]):
            subprocess.run([BINARY, "meta", action[0], str(self.store), *action[1:], *self.options], check=True)
        self.assertEqual(json.loads(self.run_reader("meta")[1]), {"cursor": "é 17"})
        self.assertEqual(json.loads(self.run_reader("meta", "--snapshot", "before-spring")[1]), {})
        self.assert_same(self.reader("documents"), self.export())

    def test_the_apps_values_in_the_log(self) -> None:
        self.store = GOLDEN.parent / "format-1-app-values"
        self.assertEqual(json.loads(self.run_reader("meta")[1]), {"account": "ada", "cursor": "3"})

    def test_updates_in_overlays(self) -> None:
        self.use_golden("encrypted")
        self.siltstone("update", "--query", "body:pears", "--add", "to=zoé", "--remove", "to=édith")
        self.siltstone("snapshot create", "once")
        self.siltstone("update", "--query", "body:runs", "--set", "to=édith", "--add", "to=ada")
        self.assertTrue(any(Store(self.store, self.key).updates.values()))
        documents = self.export()
        self.assert_same(self.reader("documents"), documents)
        self.assert_same(self.reader("documents", "--snapshot", "once"), self.export("--at", "once"))
        for tag in ("édith", "zoé"):
            self.assert_same(self.reader("postings", "to", tag), expected_postings(documents, "to", {tag}, tag=True))

    def test_updates_in_the_log(self) -> None:
        self.store = self.unpacked = Path(shutil.copytree(GOLDEN.parent / "format-1-updates", self.folder / "copy"))
        documents = self.reader("documents")
        self.assertEqual(documents["a"]["label"], ["Work", "logged"])
        self.assert_same(documents, self.export())
        for tag, names in (("LOGGED", {"a"}), ("inbox", {"b"}), ("work", {"a", "b"})):
            self.assertEqual(self.reader("postings", "label", tag).keys(), names)


class Refusals(Case):
    @contextlib.contextmanager
    def flipped(self, file: Path, offset: int) -> Iterator[None]:
        sound = file.read_bytes()
        changed = bytearray(sound)
        changed[offset] ^= 1
        file.write_bytes(changed)
        yield
        file.write_bytes(sound)

    def test_a_wrong_or_missing_key(self) -> None:
        for name, wrong in (("encrypted", bytes(32)), ("browser", bytes(32)), ("passphrase", "pate de coings")):
            self.use_golden(name)
            self.use_key(wrong)
            self.assert_refused(3, "the key is wrong")
            self.use_key(None)
            self.assert_refused(3, "the store needs a")

    def test_a_key_for_a_plain_store(self) -> None:
        self.use_golden("plain")
        self.use_key(bytes(32))
        self.assert_refused(3, "not encrypted")

    def test_a_flipped_byte_in_any_file(self) -> None:
        for name in ("plain", "browser"):
            self.use_golden(name)
            self.store = self.unpacked
            for file in {file.suffix: file for file in sorted(self.store.iterdir())}.values():
                for offset in (9, 70) if file.suffix == ".log" else (9, 70, -20):  # Version, body, footer.
                    with self.subTest(file=file.name, offset=offset), self.flipped(file, offset):
                        self.assert_refused(4, file.name)

    def test_a_torn_tail_is_ignored_but_a_damaged_last_record_is_not(self) -> None:
        self.use_golden("passphrase")
        (path,) = self.store.glob("*.log")
        with self.flipped(path, -20), self.assertRaisesRegex(Damaged, "synced"):
            Store(self.store, self.key)
        path.write_bytes(path.read_bytes()[:-20])
        documents = self.reader("documents")
        self.assertNotIn("letter-121", documents)
        self.assert_same(documents, self.export())

    def test_one_copy_of_a_browsers_table_is_enough(self) -> None:
        self.use_golden("browser")
        with self.flipped(self.store / "table-0", 20):
            self.assertEqual(len(self.reader("documents")), LIVE["browser"])
            with self.flipped(self.store / "table-1", 20):
                self.assert_refused(4, "neither copy")


if __name__ == "__main__":
    unittest.main()
