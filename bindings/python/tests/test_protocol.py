"""The package has all that the protocol has."""

import dataclasses

import pytest

import siltstone
from siltstone import _siltstone, _types

SHAPES = dict(_siltstone.shapes())

# Each of the protocol's objects, with the type that stands for it.
TYPES = {
    "SearchRequest": siltstone.SearchOptions,
    "CompleteRequest": siltstone.CompleteOptions,
    "SortKey": siltstone.SortKey,
    "RecentRequest": siltstone.Recent,
    "NearRequest": siltstone.Near,
    "QueryNode": siltstone.Query,
    "Bounds": _types.Bounds,
    "SchemaRequest": siltstone.Schema,
    "SchemaReply": siltstone.StoredSchema,
    "Definition": siltstone.Attribute,
    "AttributeReply": siltstone.Attribute,
    "UpdateRequest": siltstone.Update,
    "BulkUpdate": _types.UpdateMatchingOptions,
    "PageReply": siltstone.Page,
    "HitReply": siltstone.Hit,
    "NearestReply": siltstone.Nearest,
    "SnippetReply": siltstone.Snippet,
    "StretchReply": siltstone.Stretch,
    "SpanReply": siltstone.Span,
    "ExplanationReply": siltstone.Explanation,
    "FacetCount": siltstone.FacetCount,
    "ReadAsTextReply": siltstone.ReadAsText,
    "CompletionReply": siltstone.Completion,
    "StatsReply": siltstone.Stats,
    "ShardReply": siltstone.ShardStats,
    "CacheReply": siltstone.CacheStats,
    "PendingReply": siltstone.Pending,
    "CommitReply": siltstone.Commit,
    "SnapshotReply": siltstone.Snapshot,
    "PurgeReply": siltstone.Purged,
    "UpgradeReply": siltstone.Upgraded,
}
POSITIONAL = {"SearchRequest": {"query"}, "CompleteRequest": {"prefix"}, "BulkUpdate": {"ids", "query"}}
# These are arguments of a call, and no members of its request.
OF_THE_CALL = {"at", "cancel"}
# The objects that have no type of their own, each with the members that the package was written for.
UNTYPED = {
    "Changes": "put update delete delete_range delete_matching delete_meta set_meta time_zone now plain",
    "Applied": "deleted updated",
    "ErrorReply": "code message file offset id attribute position",
    "ListingRequest": "select after limit",
    "ListedReply": "documents next",
    "VectorRequest": "vector span",
    "SpanRequest": "attribute value start end",
    "LikeRequest": "attribute id",
}


def names(cls):
    if dataclasses.is_dataclass(cls):
        return {field.name.rstrip("_") for field in dataclasses.fields(cls)}
    return set(cls.__annotations__) - OF_THE_CALL


@pytest.mark.parametrize("shape", SHAPES)
def test_each_object_has_the_protocols_members(shape):
    members = {member.removesuffix("_ms") for member in SHAPES[shape]}
    if shape in UNTYPED:
        assert set(UNTYPED[shape].split()) == members
    else:
        assert names(TYPES[shape]) | POSITIONAL.get(shape, set()) == members


def test_each_error_code_has_an_exported_class():
    exported = [getattr(siltstone, name) for name in siltstone.__all__ if name.endswith("Error") and name != "Error"]
    assert sorted(error.code for error in exported) == sorted({*_siltstone.error_codes(), "closed"})
