//! Updates that have been checked against a schema.
//!
//! They say what changes, and not what the result is. So making one reads no document, and two in a
//! row become one without knowing the values that they will meet.

use std::sync::Arc;

use foldhash::HashMap;

use super::{Attribute, AttributeId, Document, Field, Kind, Schema, Value};

/// One call of an [`Update`](super::Update)'s.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Step {
    Clear,
    Add(Value),
    Remove(Value),
}

impl Step {
    pub fn value(&self) -> Option<&Value> {
        match self {
            Self::Clear => None,
            Self::Add(value) | Self::Remove(value) => Some(value),
        }
    }
}

/// The net effect of any number of steps on one attribute of one document.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Delta {
    /// The attribute's.
    pub kind: Kind,
    /// Whether all the old values go. Then nothing is `removed`.
    pub clears: bool,
    pub removed: Vec<Value>,
    /// After the removals, each of these goes at the end unless it is there already.
    pub added: Vec<Value>,
}

/// Distinct values, in the order in which they came.
struct ValueSet<'a> {
    attribute: &'a Attribute,
    /// A removed value leaves a gap, so that the others keep their places.
    slots: Vec<Option<Value>>,
    places: HashMap<Vec<u8>, usize>,
}

impl<'a> ValueSet<'a> {
    fn new(attribute: &'a Attribute) -> Self {
        Self { attribute, slots: Vec::new(), places: HashMap::default() }
    }

    fn of(attribute: &'a Attribute, values: &[Value]) -> Self {
        let mut set = Self::new(attribute);
        for value in values {
            set.insert(value.clone());
        }
        set
    }

    fn insert(&mut self, value: Value) {
        let end = self.slots.len();
        if *self.places.entry(identity(self.attribute, &value)).or_insert(end) == end {
            self.slots.push(Some(value));
        }
    }

    fn contains(&self, value: &Value) -> bool {
        !self.places.is_empty() && self.places.contains_key(&identity(self.attribute, value))
    }

    fn remove(&mut self, value: &Value) {
        let place = self.places.remove(&identity(self.attribute, value));
        if let Some(slot) = place.and_then(|place| self.slots.get_mut(place)) {
            *slot = None;
        }
    }

    fn into_values(self) -> Vec<Value> {
        self.slots.into_iter().flatten().collect()
    }
}

/// Bytes that two values of an attribute share just when they count as the same value.
fn identity(attribute: &Attribute, value: &Value) -> Vec<u8> {
    match value {
        Value::Text(text) => attribute.tag_key(text).into_owned().into_bytes(),
        Value::Vector(vector) => {
            let mut bytes: Vec<_> = vector.numbers().iter().flat_map(|n| n.to_le_bytes()).collect();
            if let Some(span) = vector.span() {
                bytes.extend([span.value, span.start, span.end].map(usize::to_le_bytes).concat());
                bytes.extend(span.attribute.bytes());
            }
            bytes
        }
        other => other.sort_key().map_or_else(Vec::new, |key| key.to_le_bytes().to_vec()),
    }
}

impl Delta {
    pub(super) fn of_steps(attribute: &Attribute, steps: impl Iterator<Item = Step>) -> Self {
        let mut clears = false;
        let mut removed = ValueSet::new(attribute);
        let mut added = ValueSet::new(attribute);
        for step in steps {
            match step {
                Step::Clear => {
                    clears = true;
                    removed = ValueSet::new(attribute);
                    added = ValueSet::new(attribute);
                }
                Step::Add(value) => added.insert(value),
                Step::Remove(value) => {
                    added.remove(&value);
                    if !clears {
                        removed.insert(value);
                    }
                }
            }
        }
        let kind = attribute.kind;
        Self { kind, clears, removed: removed.into_values(), added: added.into_values() }
    }

    fn steps(&self) -> impl Iterator<Item = Step> {
        let removals = self.removed.iter().cloned().map(Step::Remove);
        let additions = self.added.iter().cloned().map(Step::Add);
        self.clears.then_some(Step::Clear).into_iter().chain(removals).chain(additions)
    }

    /// The effect of this delta followed by a `later` one.
    pub fn then(&self, later: &Arc<Self>, attribute: &Attribute) -> Arc<Self> {
        if later.clears {
            return later.clone();
        }
        Arc::new(Self::of_steps(attribute, self.steps().chain(later.steps())))
    }

    /// What is left to do to values that an `earlier` delta has been applied to. This delta must be
    /// that one followed by others.
    pub fn since(&self, earlier: &Self, attribute: &Attribute) -> Self {
        // The additions that `earlier` has already put in their final order must not be removed and
        // added again, which would move them behind the others.
        let mut removed = ValueSet::of(attribute, &self.removed);
        let removed_earlier = ValueSet::of(attribute, &earlier.removed);
        let mut added_earlier = earlier.added.iter();
        for value in &self.added {
            let is_in_place = added_earlier.any(|earlier| earlier == value)
                && removed.contains(value) == removed_earlier.contains(value);
            if !is_in_place {
                break;
            }
            removed.remove(value);
        }
        Self { removed: removed.into_values(), ..self.clone() }
    }

    /// Whether either delta can stand for the other. Unlike `==`, this tells -0 from 0.
    pub fn is_identical(self: &Arc<Self>, other: &Arc<Self>) -> bool {
        let sign = |value: &Value| value.as_f64().map(f64::is_sign_negative);
        Arc::ptr_eq(self, other)
            || self == other && self.added.iter().map(sign).eq(other.added.iter().map(sign))
    }

    /// Whether the attribute can end up with more values than it had or than the delta names.
    pub fn appends(&self) -> bool {
        !self.clears && !self.added.is_empty()
    }

    pub fn apply(&self, attribute: &Attribute, values: &mut Vec<Value>) {
        if self.clears {
            values.clone_from(&self.added);
            return;
        }
        let removed = ValueSet::of(attribute, &self.removed);
        let mut missing = ValueSet::of(attribute, &self.added);
        values.retain(|value| !removed.contains(value));
        for value in values.iter() {
            missing.remove(value);
        }
        values.extend(missing.into_values());
    }

    /// Applies this to one attribute among a record's `fields`, which ascend.
    pub fn apply_to_fields(&self, field: &Field, fields: &mut Vec<(AttributeId, Vec<Value>)>) {
        let at = fields.partition_point(|(attribute, _)| *attribute < field.id);
        let is_present = fields.get(at).is_some_and(|(attribute, _)| *attribute == field.id);
        let mut values = if is_present { fields.remove(at).1 } else { Vec::new() };
        self.apply(&field.attribute, &mut values);
        if !values.is_empty() {
            fields.insert(at, (field.id, values));
        }
    }

    /// Applies this to one attribute of a document whose attributes are in the schema's order.
    pub fn apply_to_document(&self, field: &Field, schema: &Schema, document: &mut Document) {
        let mut values = document.remove(&field.name);
        self.apply(&field.attribute, &mut values);
        if !values.is_empty() {
            let is_earlier = |name: &str| schema.field(name).is_some_and(|it| it.id < field.id);
            let at = document.attributes.partition_point(|(name, _)| is_earlier(name));
            document.attributes.insert(at, (field.name.clone(), values));
        }
    }
}

/// One document's deltas, in ascending order of attribute.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Patch(Vec<(AttributeId, Arc<Delta>)>);

impl Patch {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn deltas(&self) -> &[(AttributeId, Arc<Delta>)] {
        &self.0
    }

    pub fn get(&self, attribute: AttributeId) -> Option<&Arc<Delta>> {
        self.0.iter().find(|(known, _)| *known == attribute).map(|(_, delta)| delta)
    }

    /// Gives an attribute this delta, in place of any that it has.
    pub fn insert(&mut self, attribute: AttributeId, delta: Arc<Delta>) {
        self.0.retain(|(known, _)| *known != attribute);
        let at = self.0.partition_point(|(known, _)| *known < attribute);
        self.0.insert(at, (attribute, delta));
    }

    /// The deltas with their attributes, but for those that have been dropped from `schema`.
    pub fn fields<'a>(
        &'a self,
        schema: &'a Schema,
    ) -> impl Iterator<Item = (&'a Field, &'a Arc<Delta>)> {
        self.0.iter().filter_map(|(id, delta)| Some((schema.field_by_id(*id)?, delta)))
    }

    /// Adds the effect of a `later` patch.
    pub fn append(&mut self, later: &Self, schema: &Schema) {
        for (field, delta) in later.fields(schema) {
            let both = match self.get(field.id) {
                Some(earlier) => earlier.then(delta, &field.attribute),
                None => delta.clone(),
            };
            self.insert(field.id, both);
        }
    }

    /// Whether a patch that was read from storage is one that `schema` would have let through.
    pub fn fits(&self, schema: &Schema) -> bool {
        self.fields(schema).all(|(field, delta)| {
            delta.kind == field.attribute.kind && !schema.is_shard_field(field)
        })
    }

    /// About how much heap it takes.
    pub fn memory(&self) -> usize {
        const DELTA_BYTES: usize = 160;
        let delta_bytes =
            |delta: &Delta| values_memory(&delta.removed) + values_memory(&delta.added);
        self.0.iter().map(|(_, delta)| DELTA_BYTES + delta_bytes(delta)).sum()
    }
}

/// The first few deltas of a transaction. Most updates repeat one of them, and can share it.
#[derive(Default)]
pub(crate) struct CommonDeltas(Vec<Arc<Delta>>);

impl CommonDeltas {
    const MOST: usize = 8;

    /// Replaces each of the patch's deltas by an identical common one, where there is one.
    pub fn share(&mut self, patch: &mut Patch) {
        for (_, delta) in &mut patch.0 {
            match self.0.iter().find(|common| common.is_identical(delta)) {
                Some(common) => *delta = common.clone(),
                None if self.0.len() < Self::MOST => self.0.push(delta.clone()),
                None => {}
            }
        }
    }
}

/// About how much heap a list of values takes.
pub(crate) fn values_memory(values: &[Value]) -> usize {
    let own_bytes = |value: &Value| match value {
        Value::Text(text) => text.len(),
        Value::Vector(vector) => size_of_val(vector.numbers()),
        _ => 0,
    };
    size_of_val(values) + values.iter().map(own_bytes).sum::<usize>()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn steps() -> impl Strategy<Value = Vec<Step>> {
        let step = (0..21, 0..4u64).prop_map(|(choice, number)| match choice {
            0 => Step::Clear,
            1..12 => Step::Add(number.into()),
            _ => Step::Remove(number.into()),
        });
        prop::collection::vec(step, 0..7)
    }

    fn one_by_one(mut values: Vec<Value>, steps: &[Step]) -> Vec<Value> {
        for step in steps {
            match step {
                Step::Clear => values.clear(),
                Step::Add(value) if values.contains(value) => {}
                Step::Add(value) => values.push(value.clone()),
                Step::Remove(value) => values.retain(|other| other != value),
            }
        }
        values
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(3000))]

        #[test]
        fn deltas_join_and_divide_as_their_steps_do(
            old in prop::collection::vec(0..4u64, 0..5),
            first in steps(),
            second in steps(),
        ) {
            let attribute = Attribute::new(Kind::Integer);
            let applied = |delta: &Delta, values: &[Value]| {
                let mut values = values.to_vec();
                delta.apply(&attribute, &mut values);
                values
            };
            let old: Vec<Value> = old.into_iter().map(Value::from).collect();
            let halfway = one_by_one(old.clone(), &first);
            let expected = one_by_one(halfway.clone(), &second);

            let first = Delta::of_steps(&attribute, first.into_iter());
            let second = Arc::new(Delta::of_steps(&attribute, second.into_iter()));
            let both = first.then(&second, &attribute);
            prop_assert_eq!(&applied(&first, &old), &halfway);
            prop_assert_eq!(&applied(&both, &old), &expected);
            prop_assert_eq!(&applied(&both.since(&first, &attribute), &halfway), &expected);
        }
    }
}
