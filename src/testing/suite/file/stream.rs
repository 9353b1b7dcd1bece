//! Reads the `steps` of a case, and the decisions that they are expected to produce.

use std::time::Duration;

use super::{KEYS, Reading};
use crate::base::diagnostic::{DiagnosticKind, Parsed};
use crate::frontends::document::{Content, Node};
use crate::testing::Steps;
use crate::testing::stream::ExpectedDecision;
use crate::testing::suite::Expected;

impl Reading<'_, '_> {
    pub(super) fn stream(&mut self, steps: &Node<'_>, expect: &Node<'_>) -> Parsed<Expected> {
        let steps =
            steps.items("`steps`")?.iter().try_fold(Steps::new(), |all, it| self.step(all, it))?;
        let all =
            expect.items("the `expect` of a case with `steps`")?.iter().map(|it| self.due(it));
        Ok(Expected::Stream(steps, all.collect::<Parsed<_>>()?))
    }

    fn step(&mut self, steps: Steps, node: &Node<'_>) -> Parsed<Steps> {
        match node.fields("a step", ["emit", "fail", "wait"], KEYS, self.diagnostics)? {
            [Some(values), None, None] => (values.entries("`emit`")?.iter())
                .try_fold(steps, |steps, it| Ok(steps.emit(it.name(), self.value(&it.value)?))),
            [None, Some(messages), None] => {
                (messages.entries("`fail`")?.iter()).try_fold(steps, |steps, it| {
                    Ok(steps.fail(it.name(), it.value.text("a message")?))
                })
            }
            [None, None, Some(time)] => Ok(steps.wait(seconds(time)?)),
            _ => Err(DiagnosticKind::InvalidValue
                .at(node.span, "a step takes just one of `emit`, `fail` and `wait`")),
        }
    }

    fn due(&mut self, node: &Node<'_>) -> Parsed<ExpectedDecision> {
        let names = ["at", "decision", "obligations", "advice", "resource", "data", "actionResult"];
        let [at, fields @ ..] =
            node.fields("an item of `expect`", names, KEYS, self.diagnostics)?;
        Ok(ExpectedDecision {
            at: at.map(seconds).transpose()?,
            expectations: self.expectations_in(node, fields)?,
        })
    }
}

fn seconds(node: &Node<'_>) -> Parsed<Duration> {
    let number = if let Content::Scalar(value) = node.content { value.as_double() } else { None };
    let milliseconds =
        number.filter(|seconds| *seconds >= 0.0).map(|it| (it * 1000.0).round() as u64);
    milliseconds
        .map(Duration::from_millis)
        .ok_or_else(|| DiagnosticKind::InvalidValue.at(node.span, "expected a number of seconds"))
}
