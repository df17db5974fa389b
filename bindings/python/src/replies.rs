//! The protocol's [`Data`] as Python's values.
//!
//! A result is a dataclass of `siltstone._results`. Its slots are filled from here, so that a hit
//! costs no call of Python code.

use std::borrow::Cow;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyDict, PyList, PyString};
use pyo3::{IntoPyObjectExt, intern};
use siltstone::protocol::Data;

use crate::dates;

type Members = Vec<(Cow<'static, str>, Data)>;

/// What the objects in a value become. A list's layout is that of its items.
#[derive(Clone, Copy)]
enum Layout {
    Dict,
    Instance(&'static Class),
    /// A dict whose values are instances.
    DictOf(&'static Class),
}

struct Class {
    name: &'static str,
    /// The members that hold instances of further classes.
    nested: &'static [(&'static str, Layout)],
    loaded: PyOnceLock<LoadedClass>,
}

struct LoadedClass {
    class: Py<PyAny>,
    /// The class's `__new__`.
    allocate: Py<PyAny>,
    fields: Vec<Field>,
}

struct Field {
    /// The name in the protocol. The attribute's ends in an underscore where that is a keyword.
    member: String,
    attribute: Py<PyString>,
    layout: Layout,
    /// Makes the value of a member that is left out. Without this, the value is `None`.
    default_factory: Option<Py<PyAny>>,
}

static PAGE: Class = Class::new(
    "Page",
    &[
        ("hits", Layout::Instance(&HIT)),
        ("facets", Layout::DictOf(&FACET_COUNT)),
        ("read_as_text", Layout::Instance(&READ_AS_TEXT)),
    ],
);
static HIT: Class = Class::new(
    "Hit",
    &[
        ("highlights", Layout::Instance(&SPAN)),
        ("snippets", Layout::DictOf(&SNIPPET)),
        ("nearest", Layout::Instance(&NEAREST)),
        ("explanation", Layout::Instance(&EXPLANATION)),
    ],
);
static STATS: Class = Class::new(
    "Stats",
    &[
        ("shard_list", Layout::Instance(&SHARD_STATS)),
        ("cache", Layout::Instance(&CACHE_STATS)),
        ("pending", Layout::Instance(&PENDING)),
    ],
);
static SNIPPET: Class = Class::new("Snippet", &[("highlights", Layout::Instance(&STRETCH))]);
static NEAREST: Class = Class::new("Nearest", &[("span", Layout::Instance(&SPAN))]);
static EXPLANATION: Class =
    Class::new("Explanation", &[("details", Layout::Instance(&EXPLANATION))]);
static BACKUP: Class = Class::new("Backup", &[]);
static CACHE_STATS: Class = Class::new("CacheStats", &[]);
static COMMIT: Class = Class::new("Commit", &[]);
static COMPLETION: Class = Class::new("Completion", &[]);
static FACET_COUNT: Class = Class::new("FacetCount", &[]);
static PENDING: Class = Class::new("Pending", &[]);
static PURGED: Class = Class::new("Purged", &[]);
static READ_AS_TEXT: Class = Class::new("ReadAsText", &[]);
static SHARD_STATS: Class = Class::new("ShardStats", &[]);
static SNAPSHOT: Class = Class::new("Snapshot", &[]);
static SPAN: Class = Class::new("Span", &[]);
static STRETCH: Class = Class::new("Stretch", &[]);
static UPGRADED: Class = Class::new("Upgraded", &[]);

impl Class {
    const fn new(name: &'static str, nested: &'static [(&'static str, Layout)]) -> Self {
        Self { name, nested, loaded: PyOnceLock::new() }
    }

    fn load(&self, py: Python<'_>) -> PyResult<LoadedClass> {
        let class = py.import("siltstone._results")?.getattr(self.name)?;
        let mut fields = Vec::new();
        for field in py.import("dataclasses")?.call_method1("fields", (&class,))?.try_iter()? {
            let field = field?;
            let attribute: String = field.getattr(intern!(py, "name"))?.extract()?;
            let member = attribute.trim_end_matches('_');
            let nested = self.nested.iter().find(|(name, _)| *name == member);
            let factory = field.getattr(intern!(py, "default_factory"))?;
            fields.push(Field {
                member: member.to_owned(),
                attribute: PyString::intern(py, &attribute).unbind(),
                layout: nested.map_or(Layout::Dict, |&(_, layout)| layout),
                default_factory: factory.is_callable().then(|| factory.unbind()),
            });
        }
        let allocate = class.getattr("__new__")?.unbind();
        Ok(LoadedClass { class: class.unbind(), allocate, fields })
    }
}

/// Converts the reply to the call of this name.
pub fn to_call<'py>(py: Python<'py>, call: &str, reply: Data) -> PyResult<Bound<'py, PyAny>> {
    let class = match call {
        "search" => &PAGE,
        "complete" => &COMPLETION,
        "stats" => &STATS,
        "history" => &COMMIT,
        "snapshots" => &SNAPSHOT,
        "backup" => &BACKUP,
        "purge" => &PURGED,
        "upgrade" => &UPGRADED,
        _ => return plain(py, reply),
    };
    Builder { py, keys: HashMap::new() }.value(reply, Layout::Instance(class))
}

/// Converts a value whose objects all become dicts.
pub fn plain(py: Python<'_>, data: Data) -> PyResult<Bound<'_, PyAny>> {
    Builder { py, keys: HashMap::new() }.value(data, Layout::Dict)
}

struct Builder<'py> {
    py: Python<'py>,
    /// The keys of the dicts so far, which a reply's documents share. They are the user's names, so
    /// they are not interned: some versions of Python never free an interned string.
    keys: HashMap<Cow<'static, str>, Bound<'py, PyString>>,
}

impl<'py> Builder<'py> {
    fn value(&mut self, data: Data, layout: Layout) -> PyResult<Bound<'py, PyAny>> {
        let py = self.py;
        match data {
            Data::Null | Data::Date(None) => Ok(py.None().into_bound(py)),
            Data::Boolean(flag) => flag.into_bound_py_any(py),
            Data::Float(number) => number.into_bound_py_any(py),
            Data::Unsigned(number) => number.into_bound_py_any(py),
            Data::Signed(number) => number.into_bound_py_any(py),
            Data::Date(Some(date)) => dates::to_python(py, date),
            Data::Text(text) => text.into_bound_py_any(py),
            Data::Bytes(bytes) => Ok(PyBytes::new(py, &bytes).into_any()),
            Data::Vector(numbers) => numbers.into_bound_py_any(py),
            Data::List(items) => {
                let list = PyList::empty(py);
                for item in items {
                    list.append(self.value(item, layout)?)?;
                }
                Ok(list.into_any())
            }
            Data::Object(members) => match layout {
                Layout::Dict => self.dict(members, Layout::Dict),
                Layout::DictOf(class) => self.dict(members, Layout::Instance(class)),
                Layout::Instance(class) => self.instance(members, class),
            },
        }
    }

    fn dict(&mut self, members: Members, layout: Layout) -> PyResult<Bound<'py, PyAny>> {
        let dict = PyDict::new(self.py);
        for (name, value) in members {
            let value = self.value(value, layout)?;
            let key = match self.keys.entry(name) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    let key = PyString::new(self.py, new.key());
                    new.insert(key)
                }
            };
            dict.set_item(&*key, value)?;
        }
        Ok(dict.into_any())
    }

    fn instance(&mut self, mut members: Members, class: &Class) -> PyResult<Bound<'py, PyAny>> {
        let py = self.py;
        let loaded = class.loaded.get_or_try_init(py, || class.load(py))?;
        let instance = loaded.allocate.bind(py).call1((&loaded.class,))?;
        for field in &loaded.fields {
            let member = members.iter_mut().find(|(name, _)| *name == field.member);
            let value = match (member, &field.default_factory) {
                (Some((_, data)), _) => self.value(std::mem::take(data), field.layout)?,
                (None, Some(factory)) => factory.bind(py).call0()?,
                (None, None) => py.None().into_bound(py),
            };
            instance.setattr(&field.attribute, value)?;
        }
        Ok(instance)
    }
}
