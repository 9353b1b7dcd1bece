//! Maps the parts of an SPDL request to slots, in Speedle's format or in the common one.

use super::request;
use crate::base::span::Span;
use crate::base::table::{Id, SlotId};
use crate::builtins::spdl::Arithmetic;
use crate::compiler::ir::Expression;
use crate::compiler::module::Module;
use crate::frontends::{Request, authzen};
use crate::vm::bytecode::slots::Reach;

/// The name prefixes by which a condition reads the properties of AuthZEN's subject, resource and
/// action.
const PREFIXES: [(&str, SlotId); 3] = [
    ("subject_", authzen::SUBJECT),
    ("resource_", authzen::RESOURCE),
    ("action_", authzen::ACTION),
];

#[derive(Clone, Copy)]
pub(super) struct Bindings {
    pub(super) is_own: bool,
    fields: [SlotId; request::FIELDS.len()],
}

impl Bindings {
    pub(super) fn new(request: Request, module: &mut Module<'_>) -> Self {
        if request == Request::Own {
            return Self { is_own: true, fields: std::array::from_fn(SlotId::new) };
        }
        let [resource, action] =
            [authzen::RESOURCE, authzen::ACTION].map(|entity| authzen::name_of(entity, module));
        let fields = [
            authzen::NOTHING,
            resource,
            action,
            authzen::USER,
            authzen::ENTITY,
            authzen::GROUPS,
            authzen::CONTEXT,
        ];
        Self { is_own: false, fields }
    }

    /// The slot that stands for one of [`request::FIELDS`].
    pub(super) fn field(self, field: SlotId) -> SlotId {
        self.fields[field.index()]
    }

    /// Returns the slot of an attribute. In the common request, a name with one of the `PREFIXES`
    /// is never looked up in the context, so the context cannot spoof a property.
    pub(super) fn attribute(self, name: &str, module: &mut Module<'_>) -> SlotId {
        let property = PREFIXES
            .iter()
            .find_map(|(prefix, entity)| Some((*entity, name.strip_prefix(prefix)?)));
        let (parent, key) = match property.filter(|_| !self.is_own) {
            Some((entity, key)) => (authzen::properties_of(entity, module), key),
            None => (self.field(request::ATTRIBUTES), name),
        };
        let slot = module.layout.member(parent, key, Reach::Objects, |parent| {
            if self.is_own { name.to_owned() } else { format!("{parent}.{key}") }
        });
        if self.is_own {
            return slot;
        }
        let normalize = Arithmetic::Normalize;
        let normalized = module.convert(Expression::slot(slot, Span::default()), normalize);
        let normalized = normalized.as_slot().unwrap_or(slot);
        module.layout.slots[normalized].name = name.into();
        normalized
    }
}
