//! The OpenAPI description says what the server does.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::corpus::lines;
use crate::support::{Server, Site, TOKEN};

fn operations(description: &Value) -> Vec<(String, &str, &Value)> {
    let paths = description["paths"].as_object().unwrap().iter();
    let each = paths.flat_map(|(path, item)| {
        item.as_object().unwrap().iter().map(|(method, it)| (method.to_uppercase(), &**path, it))
    });
    each.collect()
}

fn filled(path: &str) -> String {
    path.replace("{id}", "d1").replace("{name}", "first")
}

fn start(site: &mut Site) -> (Server, Value) {
    site.set("SILTSTONE_TOKEN", TOKEN);
    let server = site.serve("");
    let description = server.ask("GET /openapi.json").json();
    (server, description)
}

#[test]
fn it_has_every_route_and_no_other() {
    let mut site = Site::with_notes();
    let (mut server, description) = start(&mut site);
    let operations = operations(&description);

    // The metrics have a series for each route of the table that the router is built from.
    let metrics = server.ask("GET /metrics").ok();
    let routes =
        metrics.lines().filter_map(|it| it.strip_prefix("siltstone_request_seconds_count"));
    let routes: BTreeSet<_> = routes.map(|it| it.split_once(' ').unwrap().0.to_owned()).collect();
    let labels =
        |(method, path, _): &(String, &str, _)| format!("{{method={method:?},route={path:?}}}");
    assert_eq!(routes, operations.iter().map(labels).collect());

    for (method, path, operation) in &operations {
        let refusal = server.ask(&format!("TRACE {}", filled(path)));
        refusal.fails(405, "wrong_method", "/openapi.json");
        let allowed = refusal.header("allow").unwrap().split(',').filter(|it| *it != "HEAD");
        let described = operations.iter().filter(|it| it.1 == *path).map(|it| it.0.as_str());
        assert_eq!(allowed.collect::<BTreeSet<_>>(), described.collect(), "{path}");

        let reply = server.ask(&format!("{method} {}?at=1", filled(path)));
        let has_at = operation["parameters"].to_string().contains("parameters/at");
        assert_eq!(reply.body.contains("takes no `at`"), !has_at, "{method} {path}");
    }
    server.token = None;
    for (method, path, operation) in &operations {
        let status = if operation["security"] == json!([]) { 200 } else { 401 };
        assert_eq!(server.ask(&format!("{method} {}", filled(path))).status, status, "{path}");
    }
}

#[test]
fn it_has_every_member_of_a_search_and_of_each_answer() {
    let mut site = Site::new().index(&lines(0..30, 4), "--tag label --vector meaning");
    let (server, description) = start(&mut site);
    let search = &description["components"]["schemas"]["Search"]["properties"];
    let refusal = server.search(&json!({"?": 1})).body;
    let accepted: BTreeSet<_> = refusal.split('`').skip(3).step_by(2).collect();
    assert_eq!(accepted, search.as_object().unwrap().keys().map(String::as_str).collect());

    let near = json!({"attribute": "meaning", "vector": [1, 2, 3, 4]});
    let search = json!({"query": "tomato", "near": near, "facet": ["label"], "explain": true, "snippets": {"body": 20}});
    let (mut unused, search) = (operations(&description), search.to_string());
    for (id, body) in [
        ("search", &*search),
        ("complete", r#"{"prefix": "to"}"#),
        ("schema", ""),
        ("history", ""),
        ("change", r#"{"delete_matching": "nothing"}"#),
        ("meta", ""),
        ("list", r#"{"limit": 2}"#),
        ("get", ""),
        ("patch", r#"{"add": {"label": "new"}}"#),
        ("update", r#"{"ids": ["d1"], "set": {"label": null}}"#),
        ("put", "{}"),
        ("import", "[{}]"),
        ("createSnapshot", ""),
        ("listSnapshots", ""),
        ("delete", ""),
        ("restoreSnapshot", ""),
        ("deleteSnapshot", ""),
        ("upgrade", ""),
        ("stats", ""),
        ("health", ""),
        ("describe", ""),
        ("metrics", ""),
        ("page", ""),
    ] {
        let index = unused.iter().position(|it| it.2["operationId"] == id).unwrap();
        let (method, path, operation) = unused.remove(index);
        let reply = server.send(&format!("{method} {}", filled(path)), body);
        let media_type = reply.header("content-type").unwrap().split(';').next().unwrap();
        let schema = &operation["responses"]["200"]["content"][media_type]["schema"];
        let answer = if media_type.ends_with("json") { reply.json() } else { reply.ok().into() };
        check(&description, schema, &answer);
    }
    assert!(unused.iter().all(|it| it.2["x-internal"] == true), "{unused:?}");
    let error = &description["components"]["responses"]["Error"]["content"]["application/json"];
    check(&description, &error["schema"], &serde_json::from_str(&refusal).unwrap());
}

/// As much of JSON Schema as the description uses, except that a member which an object's
/// `properties` leave out is a fault unless `additionalProperties` allows it.
fn check(description: &Value, schema: &Value, value: &Value) {
    if let Some(reference) = schema["$ref"].as_str() {
        return check(description, description.pointer(&reference[1..]).unwrap(), value);
    }
    let types: &[&str] = match value {
        Value::Object(_) => &["object"],
        Value::Array(_) => &["array"],
        Value::String(_) => &["string"],
        Value::Bool(_) => &["boolean"],
        Value::Number(number) if number.is_f64() => &["number"],
        Value::Number(_) => &["integer", "number"],
        Value::Null => &["null"],
    };
    let has_type = types.iter().any(|name| schema["type"].to_string().contains(name));
    assert!(has_type || schema["const"] == *value, "{value} is not {schema}");
    for listed in ["enum", "examples"] {
        assert!(schema[listed].as_array().is_none_or(|all| all.contains(value)), "{value}");
    }
    for name in schema["required"].as_array().into_iter().flatten() {
        assert!(value.get(name.as_str().unwrap()).is_some(), "{value} lacks {name}");
    }
    for item in value.as_array().into_iter().flatten() {
        check(description, &schema["items"], item);
    }
    for (name, member) in value.as_object().into_iter().flatten() {
        match (schema["properties"].get(name), &schema["additionalProperties"]) {
            (Some(schema), _) | (None, schema @ Value::Object(_)) => {
                check(description, schema, member)
            }
            (None, open) => {
                assert!(open == true || schema["properties"].is_null(), "{name} is not described")
            }
        }
    }
}
