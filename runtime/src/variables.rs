//! A user's variables as JSON.

use std::io;

use serde::Serialize;
use serde_json::ser::Formatter;
use serde_json::{Map, Value};
use tasuki_compiler::bind::{MAX_VALUE_DEPTH, is_too_deep};
use tasuki_store::too_deep;

use crate::{Error, ErrorKind};

/// Variables or arguments as a JSON object; `()` and `None` stand for none.
pub(crate) fn to_variables(variables: impl Serialize) -> Result<Map<String, Value>, Error> {
    // Making a `Value` recurses without limit, so the depth is measured first.
    let gauge = DepthGauge {
        room: MAX_VALUE_DEPTH + 2,
    };
    let measured = variables.serialize(&mut serde_json::Serializer::with_formatter(
        io::sink(),
        gauge,
    ));
    if measured.is_err_and(|error| error.is_io()) {
        return Err(too_deep("a variable"));
    }
    match serde_json::to_value(variables) {
        Ok(Value::Null) => Ok(Map::new()),
        Ok(Value::Object(map)) => within_depth(map),
        Ok(_) => Err(Error::new(
            ErrorKind::Document,
            "variables must be a JSON object",
        )),
        Err(error) => Err(Error::wrap(ErrorKind::Document, error)),
    }
}

pub(crate) fn within_depth(variables: Map<String, Value>) -> Result<Map<String, Value>, Error> {
    match variables.iter().find(|(_, value)| is_too_deep(value)) {
        Some((name, _)) => Err(too_deep(&format!("the variable ${name}"))),
        None => Ok(variables),
    }
}

/// Fails a serialization that nests too deeply.
struct DepthGauge {
    room: usize,
}

impl Formatter for DepthGauge {
    fn begin_array<W: ?Sized + io::Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.room = self.room.checked_sub(1).ok_or(io::ErrorKind::InvalidData)?;
        Ok(())
    }

    fn end_array<W: ?Sized + io::Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.room += 1;
        Ok(())
    }

    fn begin_object<W: ?Sized + io::Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.begin_array(writer)
    }

    fn end_object<W: ?Sized + io::Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.end_array(writer)
    }
}
