//! Vectors in and out of the command.

use serde_json::json;

use crate::sandbox::Sandbox;

const NOTES: &str = r#"{"id":"a","body":"Ripe tomatoes","n":1,"v":[1,0.1]}
{"id":"b","body":"Sow. Then pick.","n":2,"v":[[-1,0],{"vector":[0,1],"span":{"attribute":"body","start":5,"length":10}}]}
{"id":"c","body":"A red bicycle","n":3,"v":null}
{"id":"d","body":"Love apples","n":4,"v":[1,0.5]}
"#;

const PLAIN: &str = "{\"id\":\"a\"}\n{\"id\":\"b\"}\n";

fn with_notes() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.pipe("index s - --vector v", NOTES).ok();
    sandbox
}

fn npy(kind: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

fn floats(numbers: &[f32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

#[test]
fn near_ranks_filters_fuses_and_gives_the_best_span() {
    let sandbox = with_notes();
    assert_eq!(sandbox.hits("· --near v=[1,0]"), "a d b");
    assert_eq!(sandbox.hits("n:>1 --near v=[1,0] --exact"), "d b");
    assert_eq!(sandbox.hits("bicycle --near v=[1,0] --weights 2,1"), "c a d b");
    assert_eq!(sandbox.hits("· --like v=a --probes 3"), "d b");

    let page = sandbox.run("search s · --near v=[0,2] --json").json();
    let span = json!({"attribute": "body", "value": 0, "start": 5, "end": 15});
    assert_eq!(page["total"], 3);
    assert_eq!(
        sandbox.run("search s ripe --json").json()["hits"][0]["fields"]["v"],
        json!([1.0, 0.1])
    );
    assert_eq!(
        page["hits"][0]["nearest"],
        json!({"value": 1, "score": 1.0, "span": span, "text": "Then pick."})
    );
    assert!(
        sandbox
            .run("search s · --near v=[0,2]")
            .ok()
            .starts_with("1. b  1.0000\n   body: Then pick.\n")
    );

    sandbox.run("search s · --near v=[1,2,3]").fails(2, "dimension 2, found 3");
    sandbox.run("search s · --near v=[1,x]").fails(2, "is not a vector");
    sandbox.run("search s word --like v=a").fails(2, "must be empty");
}

#[test]
fn an_export_reads_back_by_flag_by_schema_and_into_the_same_store() {
    let sandbox = with_notes();
    let (lines, documents) = (sandbox.run("export s").ok(), sandbox.export());
    assert_eq!(documents[0]["v"], json!([1.0, 0.1]));
    let schema = sandbox.run("schema show s").ok();
    sandbox.pipe("index s -", &lines).ok();
    assert_eq!(sandbox.export(), documents);
    for flags in ["--vector v", "--schema schema.json"] {
        let copy = Sandbox::new();
        copy.write("schema.json", &schema);
        copy.pipe(&format!("index s - {flags}"), &lines).ok();
        assert_eq!(
            (copy.export(), copy.run("schema show s").ok()),
            (documents.clone(), schema.clone())
        );
    }
}

#[test]
fn a_bad_vector_is_reported_with_its_line() {
    for (value, cause) in [
        ("[1,2,3]", "dimension 2, found 3"),
        ("[0,0]", "zero vector"),
        ("[1,null]", "is not a vector"),
        ("\"text\"", "is not a vector"),
        ("[[]]", "no numbers"),
        (r#"{"vector":[1,2],"span":{"attribute":"body","start":0,"end":9}}"#, "out of range"),
        (r#"{"vector":[1,2],"span":{"attribute":"body","start":0}}"#, "either"),
    ] {
        let input = format!("{{\"v\":[1,0]}}\n{{\"body\":\"x\",\"v\":{value}}}\n");
        let run = Sandbox::new().pipe("index s - --vector v", input);
        assert!(run.err.contains("line 2"), "{}", run.err);
        run.fails(2, cause);
    }
    with_notes().pipe("index s - --metric v=dot", NOTES).fails(2, "the store has \"v\" as");
}

#[test]
fn a_table_holds_vectors_as_json_in_its_cells() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "id,v\na,\"[3, 0]\"\nb,\nc,\"[1, 0]\"\n");
    sandbox.run("index s t.csv --vector v --metric v=euclidean").ok();
    assert_eq!(sandbox.hits("· --near v=[0,0]"), "c a");
}

#[test]
fn the_rows_of_a_npy_file_go_to_the_records_in_order() {
    let numbers = [1.0, -0.5, 0.0, 2.0];
    let doubles = numbers.map(|number| f64::from(number).to_le_bytes()).concat();
    let halves = [0x3c00u16, 0xb800, 0, 0x4000].map(u16::to_le_bytes).concat();
    for (kind, data, arguments) in [
        ("<f4", floats(&numbers), "notes.jsonl v.npy --vector v"),
        ("<f8", doubles, "notes.jsonl --vector v=v.npy"),
        ("<f2", halves, "- --vector v=v.npy"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("notes.jsonl", PLAIN);
        sandbox.write("v.npy", npy(kind, "(2, 2)", &data));
        sandbox.pipe(&format!("index s {arguments}"), PLAIN).ok();
        assert_eq!(
            sandbox.export(),
            [json!({"id": "a", "v": [1.0, -0.5]}), json!({"id": "b", "v": [0.0, 2.0]})]
        );
    }
}

#[test]
fn a_skipped_record_takes_its_row_with_it() {
    let sandbox = Sandbox::new();
    sandbox.write("notes.jsonl", "{\"id\":\"a\"}\n{bad}\n{\"id\":\"c\"}\n");
    sandbox.write("v.npy", npy("<f4", "(3, 1)", &floats(&[1.0, 2.0, 3.0])));
    sandbox.run("index s notes.jsonl v.npy --vector v --skip-bad").ok();
    assert_eq!(sandbox.export()[1], json!({"id": "c", "v": [3.0]}));
}

#[test]
fn a_npy_file_that_does_not_fit_is_refused_before_anything_is_written() {
    let data = floats(&[1.0; 6]);
    for (file, cause) in [
        (npy("<f4", "(3, 2)", &data), "has 3 rows, but the records end after 2"),
        (npy("<f4", "(1, 2)", &data), "more records than the 1 rows"),
        (npy("<f4", "(2, 4)", &data), "cut short"),
        (npy("<f4", "(6,)", &data), "not a matrix"),
        (npy("<f4", "(2, 0)", &data), "1 to 4096 numbers"),
        (npy("<i4", "(2, 3)", &data), "astype"),
        (b"NUMPY".to_vec(), "not a .npy file"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("notes.jsonl", PLAIN);
        sandbox.write("v.npy", file);
        sandbox.run("index s notes.jsonl v.npy --vector v").fails(2, cause);
        sandbox.run("index s notes.jsonl v.npy").fails(2, "--vector ATTR=FILE");
        assert!(!sandbox.path("s").exists());
    }
}

#[test]
fn segdump_shows_the_vectors_with_their_documents_and_spans() {
    let sandbox = with_notes();
    let mut files =
        std::fs::read_dir(sandbox.path("s")).unwrap().map(|entry| entry.unwrap().path());
    let segment = files.find(|path| path.extension().is_some_and(|it| it == "segment")).unwrap();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_segdump"));
    let output = command.arg(segment).args(["--vectors", "--json"]).output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let attribute = &report["vector_attributes"][0];
    assert_eq!((&attribute["dimension"], &attribute["rows"]), (&json!(2), &json!(4)), "{report}");
    let spanned =
        attribute["vectors"].as_array().unwrap().iter().find(|it| it["span"]["end"] == 15);
    assert_eq!(spanned.unwrap()["vector"], json!([0.0, 1.0]));
}
