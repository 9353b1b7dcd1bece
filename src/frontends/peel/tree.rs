//! A catalog as a tree of commands, whichever form it was written in.

use bumpalo::Bump;

use super::command::{Command, Key};
use crate::base::span::Span;
use crate::value::Value;

#[derive(Clone, Copy)]
pub(super) struct Arenas<'t, 'a> {
    pub(super) nodes: &'t Bump,
    /// The arena for values that may end up in the IR.
    pub(super) values: &'a Bump,
}

#[derive(Default)]
pub(super) struct Forest<'t, 'a> {
    pub(super) roots: Vec<Node<'t, 'a>>,
    /// Whether the built-in conditions, such as `$true`, are defined.
    pub(super) has_default_conditions: bool,
    /// Whether the built-in policies, such as `$permit`, are defined.
    pub(super) has_default_policies: bool,
}

/// A command, one of its contents, or one of its options. The options are only those that the
/// command uses, each once.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node<'t, 'a> {
    pub(super) command: Command,
    pub(super) span: Span,
    pub(super) body: Body<'t, 'a>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Body<'t, 'a> {
    /// The text of a content or an option. Also used for a command whose only child is one content,
    /// as most commands in a large catalog are.
    Text(&'a str),
    Value(&'a Value<'a>),
    Children(&'t [Node<'t, 'a>]),
}

impl<'t, 'a> Node<'t, 'a> {
    pub(super) fn new(command: Command, span: Span, children: &[Self], nodes: &'t Bump) -> Self {
        match children {
            [Node { command: Command::Content, body: body @ Body::Text(_), .. }] => {
                Self { command, span, body: *body }
            }
            _ => Self { command, span, body: Body::Children(nodes.alloc_slice_copy(children)) },
        }
    }

    pub(super) fn leaf(command: Command, span: Span, text: &'a str) -> Self {
        Self { command, span, body: Body::Text(text) }
    }

    pub(super) fn children(&self) -> &'t [Self] {
        if let Body::Children(children) = self.body { children } else { &[] }
    }

    pub(super) fn text(&self) -> &'a str {
        if let Body::Text(text) = self.body { text } else { "" }
    }

    pub(super) fn contents(&self) -> impl Iterator<Item = Self> + use<'t, 'a> {
        let own = matches!(self.body, Body::Text(_)).then_some(*self);
        own.into_iter()
            .chain(self.children().iter().filter(|it| it.command == Command::Content).copied())
    }

    pub(super) fn content(&self) -> &'a str {
        self.contents().next().map_or("", |content| content.text())
    }

    pub(super) fn is_action(&self) -> bool {
        matches!(self.command, Command::Action(_) | Command::Act)
    }

    /// The children that are neither contents, options nor a constraint, nor a policy's actions.
    pub(super) fn operands(&self) -> impl Iterator<Item = &'t Self> + Clone + use<'t, 'a> {
        let has_actions = self.command.signature().takes_actions;
        self.children().iter().filter(move |child| {
            let is_other = matches!(
                child.command,
                Command::Content | Command::Setting(_) | Command::Constraint
            );
            !(is_other || has_actions && child.is_action())
        })
    }

    /// A policy's actions.
    pub(super) fn actions(&self) -> impl Iterator<Item = &'t Self> + use<'t, 'a> {
        self.children().iter().filter(|child| child.is_action())
    }

    /// Returns the condition of this node's `*constraint`, if any.
    pub(super) fn constraint(&self) -> Option<&'t Self> {
        self.children().iter().find(|child| child.command == Command::Constraint)?.operands().next()
    }

    /// Returns the node of an option. Options are the last children, so the search does not scan
    /// all the policies of a large set.
    pub(super) fn setting(&self, key: Key) -> Option<&'t Self> {
        let mut settings =
            self.children().iter().rev().take_while(|it| matches!(it.command, Command::Setting(_)));
        settings.find(|child| child.command == Command::Setting(key))
    }

    pub(super) fn option(&self, key: Key) -> Option<&'a str> {
        self.setting(key).map(Node::text)
    }

    pub(super) fn flag(&self, key: Key) -> bool {
        self.option(key).map_or(key.is_on_by_default(), |text| text.eq_ignore_ascii_case("true"))
    }

    pub(super) fn number(&self, key: Key) -> i32 {
        self.option(key).and_then(|text| text.parse().ok()).unwrap_or(0)
    }

    /// Whether two nodes are equivalent, ignoring spans, descriptions and labels.
    pub(super) fn means_the_same(&self, other: &Self) -> bool {
        let significant_children = |node: &Self| {
            node.children().iter().filter(|it| {
                !matches!(it.command, Command::Setting(Key::Description | Key::Labels))
            })
        };
        self.command == other.command
            && match (self.body, other.body) {
                (Body::Text(left), Body::Text(right)) => left == right,
                (Body::Value(left), Body::Value(right)) => left.to_string() == right.to_string(),
                _ => {
                    significant_children(self).count() == significant_children(other).count()
                        && significant_children(self).all(|child| match child.command {
                            Command::Setting(key) => {
                                child.text() == other.option(key).unwrap_or("\0")
                            }
                            _ => true,
                        })
                        && (significant_children(self).zip(significant_children(other))).all(
                            |(left, right)| {
                                matches!(left.command, Command::Setting(_))
                                    || left.means_the_same(right)
                            },
                        )
                }
            }
    }
}
