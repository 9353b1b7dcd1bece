//! The commands of the language, and what each takes.

mod options;

pub(super) use self::options::{KEYS, Key, MODES, SOURCES, STRATEGIES};
use crate::builtins::Comparison;
use crate::builtins::peel::{Test, Type};
use crate::vm::bytecode::outcome::Outcome;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Command {
    Literal(Type),
    /// A static variable of a JSON catalog, whose one child is its value.
    Value,
    Dynamic,
    Resolver(Engine),
    Atomic(Test),
    Schema,
    Composite(Logic),
    Constant(Option<bool>),
    /// `*permit` or `*deny`.
    Rule(Outcome),
    Set(Combining),
    Default(Outcome),
    Action(Action),
    Constraint,
    /// `*act`.
    Act,
    /// `*pol`.
    Member,
    Reference,
    Content,
    Setting(Key),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Engine {
    Key,
    JmesPath,
    Jq,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Logic {
    Any,
    All,
    Not,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Combining {
    DenyOverrides,
    PermitOverrides,
    DenyUnlessPermit,
    PermitUnlessDeny,
    FirstApplicable,
    OnlyOneApplicable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Save,
    Clear,
    Patch,
    Merge,
}

/// The five kinds of entity. Each has its own ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Role {
    Resolver,
    Variable,
    Condition,
    Action,
    Policy,
}

impl Role {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Resolver => "resolver",
            Self::Variable => "variable",
            Self::Condition => "condition",
            Self::Action => "action",
            Self::Policy => "policy",
        }
    }
}

/// Each command's name in PEEL text and in a JSON catalog. An empty string means that it has no
/// name in that form.
pub(super) const COMMANDS: &[(&str, &str, Command)] = {
    use Command::{Atomic, Composite, Constant, Default, Literal, Set};
    &[
        ("#ref", "", Command::Reference),
        ("#str", "", Literal(Type::Text)),
        ("#int", "", Literal(Type::Int)),
        ("*eq", "Equals", Atomic(Test::Equal)),
        ("*all", "allOf", Composite(Logic::All)),
        ("*permit", "permit", Command::Rule(Outcome::Permit)),
        ("*deny", "deny", Command::Rule(Outcome::Deny)),
        ("#date", "", Literal(Type::Date)),
        ("#dTime", "", Literal(Type::DateTime)),
        ("#time", "", Literal(Type::Time)),
        ("#per", "", Literal(Type::Period)),
        ("#dur", "", Literal(Type::Duration)),
        ("#long", "", Literal(Type::Long)),
        ("#num", "", Literal(Type::Double)),
        ("#float", "", Literal(Type::Float)),
        ("#bigD", "", Literal(Type::Decimal)),
        ("#bool", "", Literal(Type::Bool)),
        ("#obj", "", Literal(Type::Object)),
        ("#arr", "", Literal(Type::Array)),
        ("*dyn", "", Command::Dynamic),
        ("*key", "key", Command::Resolver(Engine::Key)),
        ("*path", "JMESPath", Command::Resolver(Engine::JmesPath)),
        ("*jq", "JQ", Command::Resolver(Engine::Jq)),
        ("*gt", "GreaterThan", Atomic(Test::Order(Comparison::Greater))),
        ("*gte", "GreaterThanEqual", Atomic(Test::Order(Comparison::GreaterOrEqual))),
        ("*lt", "LessThan", Atomic(Test::Order(Comparison::Less))),
        ("*lte", "LessThanEqual", Atomic(Test::Order(Comparison::LessOrEqual))),
        ("*isNull", "IsNull", Atomic(Test::IsNull)),
        ("*notNull", "IsNotNull", Atomic(Test::NotNull)),
        ("*isEmpty", "IsEmpty", Atomic(Test::IsEmpty)),
        ("*notEmpty", "IsNotEmpty", Atomic(Test::NotEmpty)),
        ("*isBlank", "IsBlank", Atomic(Test::IsBlank)),
        ("*notBlank", "IsNotBlank", Atomic(Test::NotBlank)),
        ("*sw", "StartsWith", Atomic(Test::StartsWith)),
        ("*ew", "EndsWith", Atomic(Test::EndsWith)),
        ("*contains", "Contains", Atomic(Test::Contains)),
        ("*isIn", "IsIn", Atomic(Test::IsIn)),
        ("*pos", "IsPositive", Atomic(Test::Positive)),
        ("*neg", "IsNegative", Atomic(Test::Negative)),
        ("*zero", "IsZero", Atomic(Test::Zero)),
        ("*past", "IsPast", Atomic(Test::Past)),
        ("*future", "IsFuture", Atomic(Test::Future)),
        ("*regexp", "RegexpMatch", Atomic(Test::Matches)),
        ("*hasKey", "HasKey", Atomic(Test::HasKey)),
        ("*unique", "IsUnique", Atomic(Test::Unique)),
        ("*schema", "SchemaMatch", Command::Schema),
        ("*any", "anyOf", Composite(Logic::Any)),
        ("*not", "not", Composite(Logic::Not)),
        ("*nOf", "nOf", Composite(Logic::AtLeast)),
        ("#true", "true", Constant(Some(true))),
        ("#false", "false", Constant(Some(false))),
        ("#null", "null", Constant(None)),
        ("*DOverrides", "denyOverrides", Set(Combining::DenyOverrides)),
        ("*POverrides", "permitOverrides", Set(Combining::PermitOverrides)),
        ("*DUnlessP", "denyUnlessPermit", Set(Combining::DenyUnlessPermit)),
        ("*PUnlessD", "permitUnlessDeny", Set(Combining::PermitUnlessDeny)),
        ("*firstAppl", "firstApplicable", Set(Combining::FirstApplicable)),
        ("", "onlyOneApplicable", Set(Combining::OnlyOneApplicable)),
        ("#permit", "permit", Default(Outcome::Permit)),
        ("#deny", "deny", Default(Outcome::Deny)),
        ("#NA", "notApplicable", Default(Outcome::NotApplicable)),
        ("#indDP", "indeterminate", Default(Outcome::Indeterminate)),
        ("#indD", "indeterminateDeny", Default(Outcome::IndeterminateDeny)),
        ("#indP", "indeterminatePermit", Default(Outcome::IndeterminatePermit)),
        ("*save", "save", Command::Action(Action::Save)),
        ("*clear", "clear", Command::Action(Action::Clear)),
        ("*patch", "jsonPatch", Command::Action(Action::Patch)),
        ("*merge", "jsonMerge", Command::Action(Action::Merge)),
        ("*constraint", "", Command::Constraint),
        ("*act", "", Command::Act),
        ("*pol", "", Command::Member),
    ]
};

/// The parameters that a command takes, beside its options.
#[derive(Clone, Copy, Default)]
pub(super) struct Signature {
    /// The minimum and maximum number of contents (text parameters).
    pub(super) contents: (usize, usize),
    /// The role of the operands, and their minimum and maximum number. A `#ref` operand refers to
    /// an entity of this role.
    pub(super) operands: Option<(Role, usize, usize)>,
    pub(super) takes_actions: bool,
    pub(super) takes_constraint: bool,
}

impl Command {
    pub(super) fn name(self) -> &'static str {
        let names = COMMANDS.iter().find(|entry| entry.2 == self);
        names.map_or("a value", |&(text, json, _)| if text.is_empty() { json } else { text })
    }

    /// Returns the predefined id of a constant condition or a default policy, such as `$true`.
    pub(super) fn built_in_id(self) -> Option<&'static str> {
        Some(match self {
            Self::Constant(Some(true)) => "$true",
            Self::Constant(Some(false)) => "$false",
            Self::Constant(None) => "$null",
            Self::Default(Outcome::Permit) => "$permit",
            Self::Default(Outcome::Deny) => "$deny",
            Self::Default(Outcome::NotApplicable) => "$notApplicable",
            Self::Default(Outcome::Indeterminate) => "$indeterminate",
            Self::Default(Outcome::IndeterminateDeny) => "$indeterminateDeny",
            Self::Default(Outcome::IndeterminatePermit) => "$indeterminatePermit",
            _ => return None,
        })
    }

    pub(super) fn role(self) -> Option<Role> {
        Some(match self {
            Self::Resolver(_) => Role::Resolver,
            Self::Literal(_) | Self::Value | Self::Dynamic => Role::Variable,
            Self::Atomic(_) | Self::Schema | Self::Composite(_) | Self::Constant(_) => {
                Role::Condition
            }
            Self::Action(_) => Role::Action,
            Self::Rule(_) | Self::Set(_) | Self::Default(_) => Role::Policy,
            _ => return None,
        })
    }

    pub(super) fn signature(self) -> Signature {
        use Test::{Contains, EndsWith, Equal, HasKey, IsIn, Matches, Order, StartsWith};
        let exactly = |role, count| Some((role, count, count));
        let some = |role| Some((role, 1, usize::MAX));
        let operands = match self {
            Self::Dynamic => some(Role::Resolver),
            Self::Atomic(
                Order(_) | Equal | StartsWith | EndsWith | Contains | IsIn | Matches | HasKey,
            )
            | Self::Schema
            | Self::Action(Action::Patch | Action::Merge) => exactly(Role::Variable, 2),
            Self::Atomic(_) | Self::Action(Action::Save) => exactly(Role::Variable, 1),
            Self::Composite(Logic::Not) | Self::Rule(_) | Self::Constraint => {
                exactly(Role::Condition, 1)
            }
            Self::Composite(_) => some(Role::Condition),
            Self::Set(_) => some(Role::Policy),
            Self::Member => exactly(Role::Policy, 1),
            Self::Act => exactly(Role::Action, 1),
            _ => None,
        };
        let contents = match self {
            Self::Literal(_) | Self::Value | Self::Resolver(_) | Self::Action(_) => (1, 1),
            Self::Reference => (1, 2),
            _ => (0, 0),
        };
        let is_policy = self.role() == Some(Role::Policy);
        let takes_constraint = is_policy || matches!(self, Self::Member | Self::Act);
        Signature { contents, operands, takes_actions: is_policy, takes_constraint }
    }
}
