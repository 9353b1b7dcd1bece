//! Reads how to call the custom functions that a JSON store declares.
//! [`crate::frontends::spdl::json_store`] checks them.

use std::time::Duration;

use bumpalo::Bump;

use crate::base::source::File;
use crate::frontends::tree::object;
use crate::value::Value;
use crate::value::json::{Numbers, Reader};

pub(crate) struct Declaration {
    pub(crate) name: String,
    pub(crate) url: String,
    /// The root certificates to trust, in PEM.
    pub(crate) roots: Option<String>,
    pub(crate) is_cachable: bool,
    /// How long a result may be cached. `None` means for ever.
    pub(crate) lifetime: Option<Duration>,
    /// The whole declaration as JSON, to pass to a delegate.
    pub(crate) json: String,
}

pub(crate) fn declarations(file: File<'_>) -> Vec<Declaration> {
    let (arena, mut declared) = (Bump::new(), Vec::new());
    // Errors are ignored here, since loading the file reports them.
    let _ = object(&mut Reader::new(file.text, &arena), "a store", |reader, key| {
        if !key.eq_ignore_ascii_case("functions") {
            return reader.skip();
        }
        if let Value::Array(functions) = reader.value(Numbers::Exact)? {
            declared.extend(functions.iter().copied().filter_map(declaration));
        }
        Ok(())
    });
    declared
}

fn declaration(function: Value<'_>) -> Option<Declaration> {
    let Value::Object(members) = function else { return None };
    let field =
        |name| members.iter().find(|it| it.key.eq_ignore_ascii_case(name)).map(|it| it.value);
    let text = |name| field(name)?.as_text().filter(|text| !text.is_empty()).map(str::to_owned);
    let seconds =
        field("resultTTL").and_then(|it| it.as_double()).filter(|seconds| *seconds != 0.0);
    Some(Declaration {
        name: text("name")?,
        url: text("funcURL").unwrap_or_default(),
        roots: text("ca"),
        is_cachable: matches!(field("resultCachable"), Some(Value::Bool(true))),
        lifetime: seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).ok()),
        json: function.to_string(),
    })
}
