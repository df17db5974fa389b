//! `openapi.json` has the members of each of the protocol's objects, with their types.

use std::collections::BTreeSet;

use serde_json::Value;
use siltstone::protocol::{Dialect, Type, shapes};

const DESCRIPTION: &str = include_str!("../../src/bin/siltstone/serve/assets/openapi.json");

/// Where an object is under `components/schemas`, unless HTTP has no use for it.
fn place(shape: &str) -> Option<String> {
    let place = match shape {
        // A document is described as a whole, and no route takes a schema or purges.
        "VectorRequest" | "SpanRequest" | "SchemaRequest" | "Definition" | "PurgeReply" => {
            return None;
        }
        "QueryNode" => "Query",
        "Bounds" => "Changes/properties/delete_range",
        "LikeRequest" => "Search/properties/like",
        "NearestReply" => "Hit/properties/nearest",
        "StretchReply" => "Snippet/properties/highlights/items",
        "FacetCount" => "Page/properties/facets/additionalProperties/items",
        "ShardReply" => "Stats/properties/shard_list/items",
        "CacheReply" => "Stats/properties/cache",
        "PendingReply" => "Stats/properties/pending",
        "CommitReply" => "HistoryEntry",
        other => other.trim_end_matches("Request").trim_end_matches("Reply"),
    };
    Some(format!("/components/schemas/{place}/properties"))
}

#[test]
fn each_object_is_described_member_for_member() {
    let description: Value = serde_json::from_str(DESCRIPTION).unwrap();
    for shape in shapes() {
        let Some(place) = place(shape.name) else { continue };
        let described = description.pointer(&place).and_then(Value::as_object);
        let described = described.unwrap_or_else(|| panic!("openapi.json lacks {place}"));
        let mut defined = BTreeSet::new();
        for member in shape.members {
            let Some(name) = member.name(Dialect::Json) else { continue };
            if let Some(mut schema) = described.get(&*name) {
                if let Some(reference) = schema["$ref"].as_str() {
                    schema = description.pointer(&reference[1..]).unwrap();
                }
                let wanted = format!("{:?}", member.value_type).to_lowercase();
                let fits = member.value_type == Type::Several
                    || schema["type"].to_string().contains(&wanted);
                assert!(fits, "{place}/{name} is not of the type {wanted}");
            }
            defined.insert(name.into_owned());
        }
        // The server adds this to the answer of every change.
        if matches!(shape.name, "Applied" | "UpgradeReply") {
            defined.insert("generation".into());
        }
        assert_eq!(described.keys().cloned().collect::<BTreeSet<_>>(), defined, "{place}");
    }
}
