//! Python's values as the protocol's [`Data`].

use std::borrow::Cow;

use pyo3::buffer::PyUntypedBuffer;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{
    PyBool, PyByteArray, PyBytes, PyDate, PyDateTime, PyDict, PyFloat, PyInt, PyList, PyMapping,
    PyString, PyTuple, PyType,
};
use siltstone::protocol::{Data, ErrorReply};
use siltstone::{ErrorCode, limits};

use crate::dates;
use crate::errors::{exception, failure};

/// Room for the deepest query, each level of which is a dict and a list. The limit also ends a cycle.
const DEPTH: usize = 2 * limits::QUERY_DEPTH + 32;

/// Why a value was not converted.
enum Fault {
    /// The protocol has no such value. `reason` never quotes it, since it may be a key.
    Refused {
        reason: String,
        /// The outermost member that holds the value.
        member: Option<String>,
    },
    /// The app's own code raised, in a mapping or a collection of its own.
    Raised(PyErr),
}

impl Fault {
    fn refused(reason: impl Into<String>) -> Self {
        Self::Refused { reason: reason.into(), member: None }
    }

    fn within(self, name: &str) -> Self {
        match self {
            Self::Refused { reason, .. } => Self::Refused { reason, member: Some(name.into()) },
            raised => raised,
        }
    }
}

impl From<PyErr> for Fault {
    fn from(error: PyErr) -> Self {
        Self::Raised(error)
    }
}

/// Converts the arguments of a call.
pub fn arguments(arguments: &Bound<'_, PyDict>) -> PyResult<Data> {
    convert(arguments, DEPTH).map_err(|fault| match fault {
        Fault::Raised(error) => error,
        Fault::Refused { reason, member } => {
            let name = member.as_deref().unwrap_or("arguments");
            let code = match name {
                "query" | "filter" | "delete_matching" => ErrorCode::InvalidQuery,
                "schema" => ErrorCode::InvalidSchema,
                _ => ErrorCode::InvalidArgument,
            };
            exception(arguments.py(), failure(code, format!("`{name}`: {reason}")))
        }
    })
}

/// Converts a document. A refusal names its id and attribute, as the library's own do.
pub fn document(document: &Bound<'_, PyAny>) -> PyResult<Data> {
    convert(document, DEPTH).map_err(|fault| match fault {
        Fault::Raised(error) => error,
        Fault::Refused { reason, member: attribute } => {
            let id = document.get_item("id").and_then(|id| id.extract::<String>());
            let id = id.unwrap_or(String::new());
            let message = match &attribute {
                Some(name) => format!("document {id:?}, attribute {name:?}: {reason}"),
                None => format!("document {id:?}: {reason}"),
            };
            let error = failure(ErrorCode::InvalidDocument, message);
            exception(document.py(), ErrorReply { id: Some(id), attribute, ..error })
        }
    })
}

/// Converts an id.
pub fn id(id: &Bound<'_, PyAny>) -> PyResult<String> {
    string(id, "an id").map_err(|fault| match fault {
        Fault::Raised(error) => error,
        Fault::Refused { reason, .. } => {
            exception(id.py(), failure(ErrorCode::InvalidArgument, reason))
        }
    })
}

fn convert(value: &Bound<'_, PyAny>, depth: usize) -> Result<Data, Fault> {
    let Some(depth) = depth.checked_sub(1) else {
        return Err(Fault::refused("the value is nested too deeply, or contains itself"));
    };
    if let Some(scalar) = scalar(value)? {
        Ok(scalar)
    } else if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
        list(value, depth)
    } else if let Ok(dict) = value.cast_exact::<PyDict>() {
        // Converting a value can run Python code, which must not resize the dict under its iterator.
        object(dict.iter().collect(), depth)
    } else {
        uncommon(value, depth)
    }
}

fn scalar(value: &Bound<'_, PyAny>) -> Result<Option<Data>, Fault> {
    Ok(Some(if let Ok(text) = value.cast::<PyString>() {
        Data::Text(utf8(text)?)
    } else if let Ok(flag) = value.cast::<PyBool>() {
        Data::Boolean(flag.is_true())
    } else if value.is_instance_of::<PyInt>() {
        let signed = value.extract().map(|number: i64| match u64::try_from(number) {
            Ok(number) => Data::Unsigned(number),
            Err(_) => Data::Signed(number),
        });
        let number = signed.or_else(|_| value.extract().map(Data::Unsigned));
        number.map_err(|_| Fault::refused("the integer does not fit in 64 bits"))?
    } else if let Ok(number) = value.cast::<PyFloat>() {
        Data::Float(number.value())
    } else if value.is_none() {
        Data::Null
    } else {
        return Ok(None);
    }))
}

/// Converts the types that take longer to tell.
fn uncommon(value: &Bound<'_, PyAny>, depth: usize) -> Result<Data, Fault> {
    static COLLECTION: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let py = value.py();
    if value.is_instance_of::<PyDateTime>() {
        Ok(Data::Date(dates::from_datetime(value)?))
    } else if value.is_instance_of::<PyDate>() {
        // As text, a date is a whole day in a condition, and follows the call's time zone.
        convert(&value.call_method0(intern!(py, "isoformat"))?, depth)
    } else if value.is_instance_of::<PyBytes>() || value.is_instance_of::<PyByteArray>() {
        Ok(Data::Bytes(value.extract::<Cow<'_, [u8]>>()?.into_owned()))
    } else if let Ok(mapping) = value.cast::<PyMapping>() {
        object(mapping.items()?.extract()?, depth)
    } else if value.hasattr(intern!(py, "tolist"))? {
        array(value, depth)
    } else if value.is_instance(COLLECTION.import(py, "collections.abc", "Collection")?)? {
        list(value, depth)
    } else {
        let name = value.get_type().name()?;
        Err(Fault::refused(format!("a value of type {name} cannot be used")))
    }
}

/// Converts an array or a scalar of numpy's, or of a library that is like it.
fn array(value: &Bound<'_, PyAny>, depth: usize) -> Result<Data, Fault> {
    let py = value.py();
    if let Some(vectors) = float32_vectors(value) {
        return Ok(vectors);
    }
    // `tolist` would turn these two kinds into naive datetimes or bare integers.
    let kind = value.getattr(intern!(py, "dtype")).and_then(|it| it.getattr(intern!(py, "kind")));
    match kind.and_then(|kind| kind.extract::<char>()) {
        Ok('M') if value.hasattr(intern!(py, "__len__"))? => list(value, depth),
        Ok('M') => Ok(Data::Date(dates::from_datetime64(value)?)),
        Ok('m') => Err(Fault::refused("a value of type timedelta64 cannot be used")),
        _ => convert(&value.call_method0(intern!(py, "tolist"))?, depth),
    }
}

/// Copies one vector, or one for each row, straight from an array of native 32-bit floats.
fn float32_vectors(value: &Bound<'_, PyAny>) -> Option<Data> {
    let buffer = PyUntypedBuffer::get(value).ok()?;
    // `as_typed` alone would take big-endian floats for native ones.
    if buffer.format() != c"f" || buffer.len_bytes() > limits::DOCUMENT_BYTES {
        return None;
    }
    let numbers = buffer.as_typed::<f32>().ok()?.to_vec(value.py()).ok()?;
    match *buffer.shape() {
        [_] => Some(Data::Vector(numbers)),
        [_, dimension] if dimension > 0 => {
            let rows = numbers.chunks(dimension).map(|row| Data::Vector(row.to_vec()));
            Some(Data::List(rows.collect()))
        }
        _ => None,
    }
}

fn list(collection: &Bound<'_, PyAny>, depth: usize) -> Result<Data, Fault> {
    let mut items = Vec::new();
    for item in collection.try_iter()? {
        items.push(convert(&item?, depth)?);
    }
    Ok(Data::List(items))
}

fn object(items: Vec<(Bound<'_, PyAny>, Bound<'_, PyAny>)>, depth: usize) -> Result<Data, Fault> {
    let mut members = Vec::with_capacity(items.len());
    for (name, value) in items {
        let name = string(&name, "a mapping's key")?;
        let value = convert(&value, depth).map_err(|fault| fault.within(&name))?;
        members.push((name.into(), value));
    }
    Ok(Data::Object(members))
}

/// Converts a value that must be a string. An error calls it `role`.
fn string(value: &Bound<'_, PyAny>, role: &str) -> Result<String, Fault> {
    match value.cast::<PyString>() {
        Ok(text) => utf8(text),
        Err(_) => {
            Err(Fault::refused(format!("{role} must be a str, not {}", value.get_type().name()?)))
        }
    }
}

fn utf8(text: &Bound<'_, PyString>) -> Result<String, Fault> {
    let refused = |_| Fault::refused("the text has a lone surrogate, which is not valid Unicode");
    text.to_str().map(str::to_owned).map_err(refused)
}
