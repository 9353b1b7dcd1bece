//! The part of the API that only PEEL has.

use crate::frontends::peel::wire;
use crate::{Decision, Format, Loader, ValueRef};

impl Loader {
    /// Sets the id of the PEEL policy or condition to evaluate. The default is the one that nothing
    /// refers to. A condition permits if it is true, and denies if it is false.
    pub fn peel_entry(mut self, id: impl Into<String>) -> Self {
        self.setup.config.languages.peel_entry = Some(id.into());
        self
    }
}

impl<'a> Decision<'a> {
    /// The store `data` as the actions of a PEEL policy left it. `None` for any other decision.
    ///
    /// ```
    /// let program = lictor::Program::from_text("a.peel", "#permit(*save(seen, #bool(true)))")?;
    /// let mut scratch = lictor::Scratch::new();
    /// let data = program.decide_json(b"{}", &mut scratch)?.data().expect("a policy's");
    /// assert_eq!(data.to_string(), r#"{"seen":true}"#);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn data(&self) -> Option<ValueRef<'a>> {
        self.is_of_peel_policy().then(|| ValueRef(wire::data(&self.verdict)))
    }

    /// Whether the actions of a PEEL policy succeeded. `None` for any other decision.
    pub fn action_result(&self) -> Option<bool> {
        self.is_of_peel_policy().then(|| wire::action_result(&self.verdict))
    }

    fn is_of_peel_policy(&self) -> bool {
        self.loaded.wire.format == Format::Peel && !self.loaded.executable.code.outputs.is_empty()
    }
}
