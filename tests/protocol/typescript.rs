//! The npm package's types have the members of each of the protocol's objects, and its error codes.

use std::collections::{BTreeMap, BTreeSet};

use regex::Regex;
use siltstone::protocol::{Dialect, Type, error_codes, shapes};

const TYPES: &str = concat!(
    include_str!("../../bindings/js/src/types.ts"),
    "\n",
    include_str!("../../bindings/js/src/errors.ts")
);

/// The declarations that hold an object's members. An object that is written inside another's
/// declaration shares that one's entry.
fn declarations(shape: &str) -> Vec<&str> {
    match shape {
        // These are the arguments and results of methods, which the package's own tests call.
        "Changes" | "BulkUpdate" | "Applied" | "PurgeReply" => vec![],
        "ListingRequest" | "ListedReply" => vec![],
        // JSON alone has this one, and `Vector` derives its types from those of `Span`.
        "LikeRequest" | "VectorRequest" => vec![],
        "SearchRequest" => vec!["DateOptions", "QueryOptions", "MatchOptions", "SearchOptions"],
        "CompleteRequest" => vec!["CompleteOptions"],
        "QueryNode" => vec!["Query", "Bounds"],
        "Definition" => vec!["Attribute"],
        "SpanRequest" | "SpanReply" => vec!["Span", "Stretch"],
        "SnapshotReply" => vec!["Snapshot", "Commit"],
        "NearestReply" => vec!["Hit"],
        "FacetCount" => vec!["Page"],
        "StatsReply" | "CacheReply" | "PendingReply" => vec!["Stats", "DetailedStats"],
        "ShardReply" => vec!["ShardStats"],
        "ErrorReply" => vec!["Failure"],
        other => vec![other.trim_end_matches("Request").trim_end_matches("Reply")],
    }
}

/// A method takes these members as arguments of their own.
const ARGUMENTS: [(&str, &str); 2] = [("SearchRequest", "query"), ("CompleteRequest", "prefix")];

/// The text of a declaration, without its comments.
fn declaration(name: &str) -> String {
    let start = Regex::new(&format!(r"export (interface|type) {name}\b")).unwrap().find(TYPES);
    let rest = &TYPES[start.unwrap_or_else(|| panic!("the package has no type {name}")).end()..];
    let text = rest.split("\nexport ").next().unwrap();
    Regex::new(r"(?s)/\*.*?\*/").unwrap().replace_all(text, "").into_owned()
}

/// Each member's name, at any depth, with the first word of its type.
fn members(declarations: &[&str]) -> BTreeSet<(String, String)> {
    let text: String = declarations.iter().map(|name| declaration(name)).collect();
    let member = Regex::new(r"(\w+)\??:\s*(\w*)").unwrap();
    member.captures_iter(&text).map(|found| (found[1].to_owned(), found[2].to_owned())).collect()
}

fn fits(written: &str, defined: Type) -> bool {
    match written {
        "boolean" | "true" => defined == Type::Boolean,
        "number" => matches!(defined, Type::Integer | Type::Number),
        "string" => matches!(defined, Type::String | Type::Array | Type::Several),
        _ => defined != Type::Boolean,
    }
}

#[test]
fn each_object_is_declared_member_for_member() {
    let mut defined = BTreeMap::<_, Vec<_>>::new();
    for shape in shapes() {
        for member in shape.members {
            let Some(name) = member.name(Dialect::JavaScript) else { continue };
            if !ARGUMENTS.contains(&(shape.name, &name)) {
                defined
                    .entry(declarations(shape.name))
                    .or_default()
                    .push((name, member.value_type));
            }
        }
    }
    defined.remove(&vec![]);
    for (declarations, defined) in defined {
        let written = members(&declarations);
        let written_names: BTreeSet<_> = written.iter().map(|(name, _)| name.as_str()).collect();
        let defined_names: BTreeSet<_> = defined.iter().map(|(name, _)| &**name).collect();
        assert_eq!(written_names, defined_names, "{declarations:?}");
        for (name, written_type) in &written {
            let mut types = defined.iter().filter(|(other, _)| other == name);
            let has_type = types.any(|(_, defined_type)| fits(written_type, *defined_type));
            assert!(has_type, "{name} in {declarations:?} is not a {written_type}");
        }
    }
}

#[test]
fn the_error_codes_are_the_engines_and_three_of_the_packages_own() {
    let text = declaration("ErrorCode");
    let written: BTreeSet<_> = text.split('"').skip(1).step_by(2).collect();
    let of_engine = error_codes(Dialect::JavaScript);
    let all = of_engine.iter().map(|code| &**code).chain(["interrupted", "closed", "unsupported"]);
    assert_eq!(written, all.collect());
}
