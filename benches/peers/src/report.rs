//! Printing measures.

pub struct Report {
    json: bool,
}

impl Report {
    pub fn new(json: bool) -> Self {
        if !json {
            println!("{:<52}{:>14}{:>14}{:>11}", "measure", "ours", "peer", "ours/peer");
        }
        Self { json }
    }

    pub fn line(&self, measure: &str, unit: &str, ours: f64, peer: f64) {
        if self.json {
            let name = serde_json::Value::from(measure);
            println!(
                r#"{{"measure":{name},"ours":{},"peer":{}}}"#,
                serde_json::json!(ours),
                serde_json::json!(peer)
            );
        } else {
            let digits = match ours.min(peer) {
                ..1.0 => 4,
                ..10.0 => 3,
                ..1e4 => 1,
                _ => 0,
            };
            let name = format!("{measure} ({unit})");
            println!("{name:<52}{ours:>14.digits$}{peer:>14.digits$}{:>11.3}", ours / peer);
        }
    }
}
