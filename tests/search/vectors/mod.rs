//! Search by vector, against loops over the same vectors.

mod damage;
mod hybrid;
mod paging;
mod recall;
mod refusals;
mod small;

use fastrand::Rng;
use siltstone::{Attribute, Document, Kind, Metric, Reader, Schema, Search, Store, StoreOptions};

fn schema(dimension: usize, metric: Metric) -> Schema {
    let vector = Attribute::new(Kind::Vector).with_dimension(dimension).with_metric(metric);
    let builder = Schema::builder().attribute("body", Kind::Text).attribute("v", vector);
    builder.attribute("n", Kind::Integer).shard_by_id().build().unwrap()
}

fn options() -> StoreOptions {
    Store::options().background(false)
}

fn create(options: StoreOptions, dimension: usize, metric: Metric) -> Store {
    options.create_in(siltstone::MemoryDirectory::new(), schema(dimension, metric)).unwrap()
}

/// Commits the documents, and leaves them in segments.
fn import(store: &Store, documents: impl IntoIterator<Item = Document>) -> Reader {
    let mut writer = store.writer().unwrap();
    let mut tx = writer.transaction();
    documents.into_iter().for_each(|document| tx.put(document).unwrap());
    tx.commit().unwrap();
    writer.close().unwrap();
    store.reader().unwrap()
}

/// A document for each vector, with its place as id and as `n`.
fn numbered(vectors: &[Vec<f32>]) -> impl Iterator<Item = Document> {
    let document = |(n, vector): (usize, &Vec<f32>)| {
        Document::new(n.to_string()).attribute("n", n).attribute("v", vector.as_slice())
    };
    vectors.iter().enumerate().map(document)
}

fn ids(reader: &Reader, search: Search) -> Vec<String> {
    reader.search(&search).unwrap().hits.into_iter().map(|hit| hit.id).collect()
}

fn noise(rng: &mut Rng, dimension: usize) -> Vec<f32> {
    (0..dimension).map(|_| rng.f32() + rng.f32() + rng.f32() - 1.5).collect()
}

/// Vectors scattered by `spread` about 40 centres.
fn clusters(rng: &mut Rng, count: usize, dimension: usize, spread: f32) -> Vec<Vec<f32>> {
    let centres: Vec<_> = (0..40).map(|_| noise(rng, dimension)).collect();
    let near = |_| {
        let centre = rng.choice(&centres).unwrap();
        noise(rng, dimension).iter().zip(centre).map(|(off, at)| at + spread * off).collect()
    };
    (0..count).map(near).collect()
}

fn score(metric: Metric, a: &[f32], b: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| {
        a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>()
    };
    match metric {
        Metric::Cosine => dot(a, b) / (dot(a, a) * dot(b, b)).sqrt(),
        Metric::Dot => dot(a, b),
        _ => -a.iter().zip(b).map(|(&a, &b)| f64::from(a - b).powi(2)).sum::<f64>().sqrt(),
    }
}

/// The ids of the ten best of those that pass.
fn best_ten(
    metric: Metric,
    vectors: &[Vec<f32>],
    query: &[f32],
    passes: impl Fn(usize) -> bool,
) -> Vec<String> {
    let passing = (0..vectors.len()).filter(|&n| passes(n));
    let mut all: Vec<_> = passing.map(|n| (score(metric, query, &vectors[n]), n)).collect();
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    all.iter().take(10).map(|(_, n)| n.to_string()).collect()
}
