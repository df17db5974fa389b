//! Python's datetimes to and from the library's dates. No step uses a float, which would lose microseconds.

use pyo3::exceptions::{PyOSError, PyOverflowError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDateTime, PyDelta, PyDeltaAccess, PyString, PyTzInfo};
use siltstone::Date;

const SECOND: i64 = 1_000_000;
const DAY: i64 = 86_400 * SECOND;
/// `datetime.min` in UTC. The library's dates begin a year earlier.
const FIRST_DATETIME: i64 = -719_162 * DAY;

fn epoch(py: Python<'_>) -> PyResult<&Bound<'_, PyDateTime>> {
    static EPOCH: PyOnceLock<Py<PyDateTime>> = PyOnceLock::new();
    let make = || {
        let utc = PyTzInfo::utc(py)?;
        PyDateTime::new(py, 1970, 1, 1, 0, 0, 0, 0, Some(&utc)).map(Bound::unbind)
    };
    Ok(EPOCH.get_or_try_init(py, make)?.bind(py))
}

/// Gives `None` for a time that is invalid or out of range. A naive one is local time, as it is to
/// `datetime.timestamp`.
pub fn from_datetime(time: &Bound<'_, PyAny>) -> PyResult<Option<Date>> {
    let py = time.py();
    match micros_since_epoch(time) {
        Ok(micros) => Ok(Date::from_unix_micros(micros)),
        Err(error)
            if error.is_instance_of::<PyValueError>(py)
                || error.is_instance_of::<PyOverflowError>(py)
                || error.is_instance_of::<PyOSError>(py) =>
        {
            Ok(None)
        }
        Err(error) => Err(error),
    }
}

fn micros_since_epoch(time: &Bound<'_, PyAny>) -> PyResult<i64> {
    let py = time.py();
    let mut aware = time.clone();
    if time.call_method0(intern!(py, "utcoffset"))?.is_none() {
        // A subclass, such as pandas's, may refuse to do this itself.
        aware = py.get_type::<PyDateTime>().call_method1(intern!(py, "astimezone"), (time,))?;
    }
    let since = aware.sub(epoch(py)?)?.cast_into::<PyDelta>()?;
    let whole_days = i64::from(since.get_days()).saturating_mul(DAY);
    let rest = i64::from(since.get_seconds()) * SECOND + i64::from(since.get_microseconds());
    Ok(whole_days.saturating_add(rest))
}

/// Reads a `numpy.datetime64`, which counts from 1970 in UTC. `NaT` is out of range.
pub fn from_datetime64(time: &Bound<'_, PyAny>) -> PyResult<Option<Date>> {
    let micros = time.call_method1("astype", ("datetime64[us]",))?;
    Ok(Date::from_unix_micros(micros.call_method1("astype", ("int64",))?.extract()?))
}

/// An aware datetime in UTC. A date in the year 0, which `datetime` lacks, is given as text.
pub fn to_python(py: Python<'_>, date: Date) -> PyResult<Bound<'_, PyAny>> {
    let micros = date.unix_micros();
    if micros < FIRST_DATETIME {
        return Ok(PyString::new(py, &date.to_string()).into_any());
    }
    // Ten thousand years of days, and a day's seconds, each fit in 32 bits.
    let days = micros.div_euclid(DAY) as i32;
    let seconds = (micros.rem_euclid(DAY) / SECOND) as i32;
    epoch(py)?.add(PyDelta::new(py, days, seconds, micros.rem_euclid(SECOND) as i32, false)?)
}
