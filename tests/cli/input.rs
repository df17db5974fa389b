use serde_json::{Value, json};

use crate::sandbox::Sandbox;

#[track_caller]
fn indexed(name: &str, contents: impl AsRef<[u8]>, flags: &str) -> Vec<Value> {
    let sandbox = Sandbox::new();
    sandbox.write(name, contents);
    sandbox.run(format!("index s {name} {flags}").trim_end()).ok();
    sandbox.export()
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let clean = "name,zip,price,day\nZoë,01234,1234.5,2024-03-25\n\"Li, A\",99501,-2,2024-01-02\n";
    let expected = indexed("t.csv", clean, "");
    let zoe = expected.iter().find(|row| row["name"] == "Zoë").unwrap();
    assert_eq!(
        [&zoe["zip"], &zoe["price"], &zoe["day"]],
        [&json!("01234"), &json!(1234.5), &json!("2024-03-25T00:00:00Z")]
    );

    let german = "Preise;;;\r\n\r\nName;ZIP; Price ;Day\r\nZoë;01234;1.234,5;25.03.2024\r\n;;;\r\nLi, A;99501;-2;2.1.2024\r\n";
    let american =
        "name\tzip\tprice\tday\rZoë\t01234\t1,234.50\t3/25/2024\rLi, A\t99501\t-2\tJan 2, 2024";
    let utf16: Vec<u8> =
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin: Vec<u8> = clean.chars().map(|it| it as u8).collect();
    assert_eq!(indexed("t.csv", german, ""), expected);
    assert_eq!(indexed("t.tsv", american, ""), expected);
    assert_eq!(indexed("t.csv", utf16, ""), expected);
    assert_eq!(indexed("t", format!("\u{feff}sep=,\n{clean}"), ""), expected);
    assert_eq!(indexed("t.csv", latin, "--encoding windows-1252"), expected);
}

#[test]
fn a_doubtful_value_names_the_flag_that_settles_it() {
    for (contents, flag, setting, value) in [
        (&b"id;v\n1;1.234\n"[..], "--decimal", "comma", json!(1234)),
        (b"id,v\n1,01/02/2024\n", "--date-order", "dmy", json!("2024-02-01T00:00:00Z")),
        (b"id,v\n1,caf\xe9\n", "--encoding", "latin1", json!("café")),
        (b"1,x\n", "--columns", "id,v", json!("x")),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("t.csv", contents);
        sandbox.run("index s t.csv").fails(2, flag);
        assert!(!sandbox.path("s").exists());
        assert_eq!(indexed("t.csv", contents, &format!("{flag} {setting}"))[0]["v"], value);
    }
}

#[test]
fn one_column_tells_the_decimal_mark_of_another() {
    let rows = indexed("t.tsv", "id\tprice\tstock\n1\t2,5\t12.000\n", "");
    assert_eq!(rows, [json!({"id": "1", "price": 2.5, "stock": 12000})]);
}

#[test]
fn amounts_stay_text_with_a_note_until_declared_numbers() {
    let (sandbox, table) = (Sandbox::new(), "id,v\n1,$5.50\n2,(3)\n3,n/a\n4,７\n");
    assert!(sandbox.pipe("index s -", table).err.contains("because of \"$5.50\" on line 2"));
    let rows = indexed("t.csv", table, "--kind v=float --null n/a");
    assert_eq!(
        Value::from_iter(rows.iter().map(|it| it["v"].clone())),
        json!([5.5, -3.0, null, 7.0])
    );
}

#[test]
fn a_late_value_widens_the_kind_and_damages_nothing() {
    let lines = r#"{"id":1,"sign":1,"part":1,"word":1.50,"huge":1,"max":18446744073709551615}
{"id":2,"sign":-1,"part":0.5,"word":"x","huge":123456789012345678901234567890,"late":true}"#;
    let expected = [
        json!({"id": "1", "sign": 1, "part": 1.0, "word": "1.50", "huge": "1", "max": u64::MAX}),
        json!({"id": "2", "sign": -1, "part": 0.5, "word": "x", "huge": "123456789012345678901234567890", "late": true}),
    ];
    assert_eq!(indexed("t.jsonl", lines, ""), expected);
    let sandbox = Sandbox::new();
    sandbox.pipe("index s -", lines).ok();
    assert_eq!(sandbox.export(), expected);
}

#[test]
fn nested_json_in_an_array_is_flattened() {
    let array = "[\n {\"id\": \"a]\", \"by\": {\"name\": \"\\\"}\", \"age\": null},\n \"to\": [{\"n\": 1}, {\"n\": 2}]}\n]";
    assert_eq!(
        indexed("t.json", array, ""),
        [json!({"id": "a]", "by.name": "\"}", "to.n": [1, 2]})]
    );
}

#[test]
fn rows_without_ids_keep_theirs_and_equal_rows_stay_apart() {
    let sandbox = Sandbox::new();
    sandbox.pipe("index s -", "a,b\nx,1\nx,1\ny,2\n").ok();
    let first = sandbox.export();
    sandbox.pipe("index s -", "b,a\n2,y\n1,x\n1,x\n").ok();
    assert_eq!((first.len(), sandbox.export()), (3, first));
}

#[test]
fn a_folder_of_mail_and_notes_is_indexed() {
    let message = "From: Ann <Ann@x.org>\nTo: b@x.org\nMessage-ID: <same@x>\nSubject: =?iso-8859-1?Q?caf=E9?=\n\
        Date: Fri, 17 May 2024 11:30:00 +0200\nContent-Type: text/html\n\n<head><style>p{}</style><p>F<b>ish</b> &amp; chips</p>\n";
    let separator = "From a@x Fri May 17 09:30:00 2024\n";
    let sandbox = Sandbox::new();
    sandbox.write("in/a/1.eml", message);
    sandbox.write("in/cur/17.host:2,S", message);
    sandbox.write("in/old.eml", b"Subject: na\xefve\nFrom: c@x\n\nd\xe9j\xe0 vu\n");
    sandbox.write(
        "in/Inbox",
        format!(
            "{separator}Subject: one\n\n>From here\nFrom there\n\n{separator}Subject: two\n\nbye\n"
        ),
    );
    sandbox.write("in/plan.md", "# Garden\r\nleeks");
    sandbox.write("in/photo.png", [0, 1, 2]);
    assert_eq!(sandbox.run("index s ./in").ok(), "committed 6\n");
    assert_eq!(
        sandbox.run("get s in/a/1.eml").json(),
        json!({"id": "in/a/1.eml", "subject": "café", "body": "Fish & chips", "sender": "ann@x.org", "recipient": "b@x.org",
            "people": ["Ann Ann@x.org", "b@x.org"], "date": "2024-05-17T09:30:00Z", "message_id": "same@x",
            "sender_name": "Ann", "thread": "same@x"})
    );
    let all = sandbox.export();
    let body = |key: &str, value: &str| &all.iter().find(|it| it[key] == value).unwrap()["body"];
    assert_eq!(body("subject", "naïve"), "déjà vu");
    assert_eq!(body("subject", "one"), "From here\nFrom there");
    assert_eq!(body("title", "Garden"), "# Garden\nleeks");
}

#[test]
fn malformed_and_oversized_records_are_refused_with_their_line() {
    let deep = format!("{{}}\n{{\"a\":{}1{}}}", "[".repeat(100_000), "]".repeat(100_000));
    let long = format!("{{}}\n{}", "x".repeat(65 << 20));
    for (name, contents, cause) in [
        ("t.jsonl", &*deep, "line 2: the JSON is nested more than 32"),
        ("t.jsonl", &*long, "line 2: the record passes the limit of 64 MiB"),
        ("t.json", "[{},\n{}", "line 2: the array has no closing ]"),
        ("t.csv", "a,b\r\n\r\n1,\"x\r\n2,y\r\n", "line 3: a quote opens here"),
        ("t.csv", "a,b\nx,y\nx,y,z\n", "line 3: the header has 2 cells and this row 3"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(name, contents);
        sandbox.run(&format!("index s {name}")).fails(2, &format!("{name}, {cause}"));
    }
}

#[test]
fn a_later_postcode_does_not_lose_its_zero_to_an_inferred_kind() {
    let sandbox = Sandbox::new();
    sandbox.pipe("index s -", "id,zip\na,99501\nb,0\n").ok();
    for later in ["id,zip\nc,01234\n", "id,zip\nc,+4930\n", r#"{"id":"c","zip":"01234"}"#] {
        sandbox.pipe("index s -", later).fails(2, "--kind zip=text");
    }
    sandbox.pipe("index s - --kind zip=integer", "id,zip\nc,01234\n").ok();
    assert_eq!(sandbox.run("get s c").json()["zip"], 1234);
}

#[test]
fn mail_with_a_faulty_date_takes_the_likeliest_one() {
    let received = "Received: by a; Fri, 17 May 2024 11:30:00 +0200 (CEST)\nReceived: by b\n";
    for (received, date, expected) in [
        (received, "Fri, 17 May 0124 08:00:00 -0600", "2024-05-17T09:30:00Z"),
        (received, "Fri, 17 May 2024 02:29:00", "2024-05-17T09:30:00Z"),
        ("", "Fri, 17 May 2024 02:29:00", "2024-05-17T02:29:00Z"),
    ] {
        let message = format!("{received}Date: {date}\nSubject: hi\n\nbye\n");
        assert_eq!(indexed("t.eml", message, "")[0]["date"], expected, "{date}");
    }
}

#[test]
fn mail_keeps_its_text_behind_a_blank_alternative_and_with_any_line_ending() {
    let message = "Subject: hi\nContent-Type: multipart/alternative; boundary=b\n\n\
        --b\nContent-Type: text/plain\n\n\n\n--b\nContent-Type: text/html\n\n<p>leeks</p>\n--b--\n";
    for ending in ["\n", "\r\n", "\r"] {
        let documents = indexed("t.eml", message.replace('\n', ending), "");
        assert_eq!(documents, [json!({"id": "t.eml", "subject": "hi", "body": "leeks"})]);
    }
}

#[test]
fn mail_with_forwarded_messages_nested_in_any_way_is_read() {
    let encoded = "Content-Type: message/rfc822\nContent-Transfer-Encoding: quoted-printable\n\n";
    for (outer, depth) in [("", 2), ("", 3), ("", 20_000), (encoded, 0), (encoded, 3000)] {
        let message = format!(
            "Subject: hi\nContent-Type: multipart/mixed; boundary=b\n\n--b\n\nleeks\n\
            --b\n{outer}{}Subject: x\n\ny\n--b--\n",
            "Content-Type:message/rfc822\n\n".repeat(depth)
        );
        let documents = indexed("t.eml", message, "");
        assert!(documents[0]["body"].as_str().unwrap().starts_with("leeks"), "{depth}");
    }
}

#[test]
fn forwarded_messages_in_base64_are_read() {
    let head = "--b\nContent-Type: message/rfc822\nContent-Transfer-Encoding: base64\n\n";
    // "Subject: figs", a blank line, and "plum".
    let parts = format!("{head}U3ViamVjdDogZmlncwoKcGx1bQo=\n").repeat(3);
    let message =
        format!("Subject: hi\nContent-Type: multipart/mixed; boundary=b\n\n{parts}--b--\n");
    let documents = indexed("t.eml", message, "");
    let words = documents[0]["body"].as_str().unwrap().split_whitespace();
    assert_eq!(Vec::from_iter(words), ["figs", "plum"].repeat(3));
}

#[test]
fn a_file_or_folder_in_the_wrong_role_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("in/a.txt", "leeks ".repeat(1000));
    sandbox.run("index in ./in").fails(2, "both the store and its input");
    assert_eq!(std::fs::read_dir(sandbox.path("in")).unwrap().count(), 1);
    sandbox.run("index s in --key-file in/a.txt").fails(2, "too long");
}
