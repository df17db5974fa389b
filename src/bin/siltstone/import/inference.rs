//! Infers each attribute's kind, and each column's way of writing, from all of its values.

use foldhash::HashMap;
use siltstone::{Kind, limits};

use crate::input::dates::{self, DateOrder};
use crate::input::numbers::{self, Decimal, Number};
use crate::input::{Fault, InputOptions, Place, Raw, Row, quoted};

/// A set of the kinds that can hold some values undamaged. Text can hold any.
type Fits = u8;

const INTEGER: Fits = 1;
const SIGNED: Fits = 2;
const FLOAT: Fits = 4;
const BOOLEAN: Fits = 8;
const DATE: Fits = 16;
const TAG: Fits = 32;
const ANY: Fits = Fits::MAX;

/// How one column writes what can be read in two ways. `None` if nothing in it tells.
#[derive(Clone, Copy, Default)]
pub struct Spelling {
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    pub allow_short_years: bool,
}

/// What was seen of one attribute in one source.
struct Column {
    /// What fits the values if the decimal mark is a point, and if it is a comma.
    fits: [Fits; 2],
    /// Whether a value made sense only with a point, and only with a comma.
    needs_mark: [bool; 2],
    /// Whether a date made sense only with the day first, and only with the month first.
    needs_order: [bool; 2],
    has_commas: bool,
    has_dates: bool,
    maybe_decimal_comma: bool,
    /// Whether every value is a JSON string in the form of a date.
    like_dates: bool,
    /// That of the first vector.
    dimension: Option<usize>,
    /// Values that could be numbers or dates, less those that could not.
    typed_surplus: i64,
    /// The first value that fitted only text and was no mere code, with its line.
    misfit: Option<(u64, String)>,
}

pub struct SchemaInference<'a> {
    options: &'a InputOptions,
    /// Each table has its own entry, since its conventions are its own. Other sources share one.
    attributes: HashMap<String, HashMap<Option<Place>, Column>>,
    /// The decimal marks that each table's columns of numbers need.
    marks: HashMap<Option<Place>, [bool; 2]>,
}

impl<'a> SchemaInference<'a> {
    pub fn new(options: &'a InputOptions) -> Self {
        Self { options, attributes: HashMap::default(), marks: HashMap::default() }
    }

    /// Takes a row's values into account.
    pub fn observe(&mut self, place: Place, row: &Row) -> Result<(), Fault> {
        self.add(place, row);
        if self.attributes.len() > limits::ATTRIBUTES {
            let reason = format!("the input has more than {} attributes", limits::ATTRIBUTES);
            return Err(Fault::fatal(row.line, reason));
        }
        Ok(())
    }

    fn add(&mut self, place: Place, row: &Row) {
        for (name, raw) in &row.fields {
            let columns = match self.attributes.get_mut(name) {
                Some(columns) => columns,
                None => self.attributes.entry(name.clone()).or_default(),
            };
            let column = columns.entry(column_key(place, raw)).or_insert_with(|| Column {
                fits: [ANY; 2],
                needs_mark: [false; 2],
                needs_order: [false; 2],
                has_commas: false,
                has_dates: false,
                maybe_decimal_comma: row.maybe_decimal_comma,
                like_dates: true,
                dimension: None,
                typed_surplus: 0,
                misfit: None,
            });
            column.add(raw, row.line);
            if column.needs_mark != [false; 2] {
                let marks = self.marks.entry(Some(place)).or_default();
                for (index, mark) in marks.iter_mut().enumerate() {
                    *mark |= column.needs_mark[index] && column.fits[index] != 0;
                }
            }
        }
    }

    pub fn has_seen(&self, name: &str) -> bool {
        self.attributes.contains_key(name)
    }

    fn columns(&self, name: &str) -> impl Iterator<Item = &Column> {
        self.attributes.get(name).into_iter().flat_map(HashMap::values)
    }

    /// The narrowest kind that holds every value seen.
    pub fn kind(&self, name: &str) -> Kind {
        let fits =
            self.attributes.get(name).into_iter().flatten().fold(ANY, |fits, (key, column)| {
                fits & match self.spelling_of(*key, column).decimal {
                    Some(decimal) => column.fits[decimal as usize],
                    // If both marks make numbers, converting the first will ask which is meant.
                    None => column.fits[0] & column.fits[1],
                }
            });
        let kinds =
            [Kind::Integer, Kind::Signed, Kind::Float, Kind::Boolean, Kind::Date, Kind::Tag];
        let mut sets = [INTEGER, SIGNED, FLOAT, BOOLEAN, DATE, TAG].into_iter().zip(kinds);
        sets.find(|(set, _)| fits & set != 0).map_or(Kind::Text, |(_, kind)| kind)
    }

    /// The kind for a shard attribute whose values fit none that it may have.
    pub fn likeliest_key_kind(&self, name: &str) -> Kind {
        if self.columns(name).any(|column| column.has_dates) { Kind::Date } else { Kind::Integer }
    }

    pub fn dimension(&self, name: &str) -> Option<usize> {
        self.columns(name).find_map(|column| column.dimension)
    }

    pub fn has_date_strings(&self, name: &str) -> bool {
        self.has_seen(name) && self.columns(name).all(|column| column.like_dates)
    }

    pub fn spelling(&self, name: &str, place: Place, raw: &Raw) -> Spelling {
        let column = self.attributes.get(name).and_then(|it| it.get(&column_key(place, raw)));
        column.map(|it| self.spelling_of(column_key(place, raw), it)).unwrap_or_default()
    }

    fn spelling_of(&self, key: Option<Place>, column: &Column) -> Spelling {
        column.spelling(self.options, self.marks.get(&key).copied().unwrap_or_default())
    }

    /// The value that keeps a column of mostly numbers or dates from being one, with its line.
    pub fn misfit(&self, name: &str) -> Option<&(u64, String)> {
        self.columns(name).filter(|it| it.typed_surplus > 0).find_map(|it| it.misfit.as_ref())
    }
}

fn column_key(place: Place, raw: &Raw) -> Option<Place> {
    matches!(raw, Raw::Cell(_)).then_some(place)
}

impl Column {
    fn add(&mut self, raw: &Raw, line: u64) {
        let mut like_date = false;
        let fits = match raw {
            Raw::Tag(_) => [TAG; 2],
            Raw::Boolean(_) => [BOOLEAN; 2],
            Raw::Date(_) => [DATE; 2],
            Raw::Number(literal) => [fits(numbers::from_literal(literal)); 2],
            Raw::Text(text) => {
                like_date = self.like_dates && self.add_date(text);
                [0; 2]
            }
            Raw::Cell(text) => self.add_cell(text),
            Raw::Vector(vector) => {
                self.dimension.get_or_insert(vector.0.numbers().len());
                [0; 2]
            }
        };
        match raw {
            Raw::Text(text) | Raw::Cell(text) if fits == [0; 2] => {
                let is_code = text.bytes().all(|it| it.is_ascii_digit() || it == b'+');
                let is_amount = matches!(raw, Raw::Cell(_))
                    && [Decimal::Point, Decimal::Comma]
                        .iter()
                        .any(|&it| numbers::from_declared(text, it).is_some());
                self.typed_surplus += if is_amount { 1 } else { -1 };
                if !is_code {
                    self.misfit.get_or_insert_with(|| (line, quoted(text)));
                }
            }
            _ => self.typed_surplus += 1,
        }
        self.like_dates &= like_date;
        self.fits = [self.fits[0] & fits[0], self.fits[1] & fits[1]];
    }

    fn add_cell(&mut self, text: &str) -> [Fits; 2] {
        let readings = [Decimal::Point, Decimal::Comma].map(|it| numbers::from_cell(text, it));
        if readings.iter().any(Option::is_some) {
            self.needs_mark[0] |= readings[1].is_none();
            self.needs_mark[1] |= readings[0].is_none();
            self.has_commas |= text.contains(',');
            readings.map(fits)
        } else if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") {
            [BOOLEAN; 2]
        } else if self.add_date(text) {
            [DATE; 2]
        } else {
            [0; 2]
        }
    }

    fn add_date(&mut self, text: &str) -> bool {
        let Some(readings) = dates::read(text) else { return false };
        self.has_dates = true;
        self.needs_order[0] |= readings.month_first.is_none();
        self.needs_order[1] |= readings.day_first.is_none();
        true
    }

    fn spelling(&self, options: &InputOptions, table_marks: [bool; 2]) -> Spelling {
        let marks = if self.needs_mark == [false; 2] { table_marks } else { self.needs_mark };
        let decimal = match marks {
            [true, false] => Some(Decimal::Point),
            [false, true] => Some(Decimal::Comma),
            [false, false] if !self.has_commas && !self.maybe_decimal_comma => Some(Decimal::Point),
            _ => None,
        };
        let date_order = match self.needs_order {
            [true, false] => Some(DateOrder::Dmy),
            [false, true] => Some(DateOrder::Mdy),
            _ => None,
        };
        Spelling {
            decimal: options.decimal.or(decimal),
            date_order: options.date_order.or(date_order),
            allow_short_years: options.date_order.is_some(),
        }
    }
}

fn fits(number: Option<Number>) -> Fits {
    match number {
        None => 0,
        Some(Number::Fraction(_)) => FLOAT,
        Some(Number::Whole(whole)) => {
            let set = |fits: bool, set| if fits { set } else { 0 };
            set(u64::try_from(whole).is_ok(), INTEGER)
                | set(i64::try_from(whole).is_ok(), SIGNED)
                | set(whole.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS, FLOAT)
        }
    }
}
