//! The resources that a built-in operation may use: the arena, the budget of fuel and memory, and
//! the clock.

use std::fmt::{self, Write};

use bumpalo::Bump;
use bumpalo::collections::{String as ArenaString, Vec as ArenaVec};

use super::error::{EvalError, EvalResult, Fault};
use super::key_index::KeyIndexes;
use crate::base::limits::{Limits, VALUE_NESTING};
use crate::base::shortcuts::MachineShortcuts;
use crate::value::extension::Extension;
use crate::value::time::{Clock, Moment};
use crate::value::{TypeSet, Value};

/// Scanning this many bytes of a string costs about as much as one instruction.
pub(super) const BYTES_PER_STEP: usize = 16;

#[derive(Clone)]
pub(crate) struct Context<'a> {
    pub(crate) arena: &'a Bump,
    pub(crate) limits: &'a Limits,
    #[cfg_attr(
        not(any(feature = "spdl", feature = "sapl", feature = "peel")),
        allow(dead_code, reason = "py-ABAC reads no clock")
    )]
    pub(crate) clock: &'a Clock,
    pub(crate) shortcuts: MachineShortcuts,
    fuel_left: usize,
    /// The memory budget that remains. It is counted here because the arena's size depends on
    /// earlier decisions.
    bytes_left: usize,
    output_left: usize,
    pub(super) key_indexes: Option<&'a KeyIndexes<'a>>,
    #[cfg_attr(
        not(any(feature = "spdl", feature = "sapl", feature = "peel")),
        allow(dead_code, reason = "py-ABAC reads no clock")
    )]
    now: Option<Moment>,
    /// How many nested containers the running operation has entered.
    depth: usize,
    /// How long the host's callbacks have blocked this evaluation, as reported by the callbacks.
    #[cfg(feature = "streams")]
    pub(crate) waited_millis: u32,
}

impl<'a> Context<'a> {
    #[inline]
    pub(crate) fn new(arena: &'a Bump, limits: &'a Limits, clock: &'a Clock) -> Self {
        Self {
            arena,
            limits,
            clock,
            shortcuts: MachineShortcuts::default(),
            fuel_left: limits.steps,
            bytes_left: limits.arena_bytes,
            output_left: limits.output_bytes,
            key_indexes: None,
            now: None,
            depth: 0,
            #[cfg(feature = "streams")]
            waited_millis: 0,
        }
    }

    #[inline]
    pub(crate) fn charge_fuel(&mut self, steps: usize) -> EvalResult<'a, ()> {
        self.fuel_left = self.fuel_left.checked_sub(steps).ok_or(&EvalError::Limit("steps"))?;
        Ok(())
    }

    #[inline]
    pub(crate) fn charge_for_text(&mut self, text: &str) -> EvalResult<'a, ()> {
        self.charge_fuel(text.len() / BYTES_PER_STEP)
    }

    /// Accounts for `count` items that are about to be allocated.
    pub(crate) fn reserve<T>(&mut self, count: usize) -> EvalResult<'a, ()> {
        let bytes = count.saturating_mul(size_of::<T>());
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or(&EvalError::Limit("memory"))?;
        Ok(())
    }

    /// Runs `work` one level deeper, in a container of `length` values. Computed values can nest
    /// without bound and share their parts, so any recursion over a value calls this to limit its
    /// depth and charge for its size as a tree.
    #[inline]
    pub(crate) fn inside<T>(
        &mut self,
        length: usize,
        work: impl FnOnce(&mut Self) -> EvalResult<'a, T>,
    ) -> EvalResult<'a, T> {
        self.charge_fuel(length)?;
        if self.depth > VALUE_NESTING {
            return Err(&EvalError::Limit("nesting"));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    /// Checks a value's depth and size against the limits, before it leaves the VM for code that
    /// has no limits.
    pub(crate) fn admit(&mut self, value: Value<'a>) -> EvalResult<'a, ()> {
        match value {
            Value::Text(text) | Value::Extension(Extension::Opaque(&text)) => {
                self.reserve::<u8>(text.len())
            }
            Value::Dual(dual) => self.reserve::<u8>(dual.text.len()),
            Value::Decimal(number) => self.reserve::<u8>(number.longest_text()),
            Value::Extension(Extension::Json(inner)) => self.admit(*inner),
            Value::Array(items) => self.inside(items.len(), |context| {
                context.reserve::<Value<'a>>(items.len())?;
                items.iter().try_for_each(|item| context.admit(*item))
            }),
            Value::Object(members) => self.inside(members.len(), |context| {
                members.iter().try_for_each(|member| {
                    context.reserve::<u8>(member.key.len() + size_of_val(member))?;
                    context.admit(member.value)
                })
            }),
            _ => Ok(()),
        }
    }

    /// Checks a value that will be part of the answer against the limits, and counts its written
    /// size as output.
    pub(crate) fn admit_output(&mut self, value: Value<'a>) -> EvalResult<'a, ()> {
        if let Value::Extension(Extension::Json(inner)) = value {
            return self.admit_output(*inner);
        }
        let left = self.output_left.checked_sub(crate::value::json::own_length(value));
        self.output_left = left.ok_or(&EvalError::Limit("output"))?;
        match value {
            Value::Array(items) => self.inside(items.len(), |context| {
                items.iter().try_for_each(|item| context.admit_output(*item))
            }),
            Value::Object(members) => self.inside(members.len(), |context| {
                members.iter().try_for_each(|member| {
                    context.admit_output(Value::Text(member.key))?;
                    context.admit_output(member.value)
                })
            }),
            _ => Ok(()),
        }
    }

    pub(crate) fn collect<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
    ) -> EvalResult<'a, &'a [T]> {
        self.collect_mut(items).map(|items| &*items)
    }

    pub(crate) fn collect_mut<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
    ) -> EvalResult<'a, &'a mut [T]> {
        let items = items.into_iter();
        let (least, most) = items.size_hint();
        let mut collected = ArenaVec::with_capacity_in(most.unwrap_or(least).min(16), self.arena);
        for item in items {
            self.reserve::<T>(1)?;
            collected.push(item);
        }
        Ok(collected.into_bump_slice_mut())
    }

    pub(crate) fn map<T: Copy, U>(
        &mut self,
        items: &[T],
        mut convert: impl FnMut(T, &mut Self) -> EvalResult<'a, U>,
    ) -> EvalResult<'a, &'a [U]> {
        self.reserve::<U>(items.len())?;
        let mut converted = ArenaVec::with_capacity_in(items.len(), self.arena);
        for item in items {
            converted.push(convert(*item, self)?);
        }
        Ok(converted.into_bump_slice())
    }

    /// Returns the current time. The clock is read once, so that one decision sees one time.
    #[cfg_attr(
        not(any(feature = "spdl", feature = "sapl", feature = "peel")),
        allow(dead_code, reason = "py-ABAC reads no clock")
    )]
    pub(crate) fn now(&mut self) -> Moment {
        *self.now.get_or_insert_with(|| self.clock.now())
    }

    #[cfg(feature = "streams")]
    pub(crate) fn has_read_clock(&self) -> bool {
        self.now.is_some()
    }

    /// Returns a copy whose current time is `now`. Fuel and memory that the copy uses are not
    /// charged to this context.
    #[cfg(feature = "streams")]
    pub(crate) fn at(&self, now: Moment) -> Self {
        Self { now: Some(now), ..*self }
    }

    pub(crate) fn join(&mut self, parts: &[&str]) -> EvalResult<'a, &'a str> {
        let length = parts.iter().map(|part| part.len()).sum();
        self.reserve::<u8>(length)?;
        let mut text = ArenaString::with_capacity_in(length, self.arena);
        parts.iter().for_each(|part| text.push_str(part));
        Ok(text.into_bump_str())
    }

    /// Formats `content` into the arena, and faults as soon as the text exceeds the memory budget.
    pub(crate) fn format(&mut self, content: impl fmt::Display) -> EvalResult<'a, &'a str> {
        let mut output = Bounded { text: ArenaString::new_in(self.arena), limit: self.bytes_left };
        write!(output, "{content}").map_err(|_| &EvalError::Limit("memory"))?;
        self.reserve::<u8>(output.text.len())?;
        Ok(output.text.into_bump_str())
    }

    #[cold]
    pub(crate) fn fault(&mut self, error: EvalError<'a>) -> Fault<'a> {
        match self.reserve::<EvalError<'a>>(1) {
            Ok(()) => self.arena.alloc(error),
            Err(limit) => limit,
        }
    }

    #[cold]
    pub(crate) fn fail(&mut self, message: impl fmt::Display) -> Fault<'a> {
        self.format(message).map_or_else(|limit| limit, |text| self.fault(EvalError::Other(text)))
    }

    #[cold]
    pub(crate) fn mismatch(&mut self, wanted: TypeSet, found: Value<'_>) -> Fault<'a> {
        self.fault(EvalError::Mismatch { wanted, found: found.value_type() })
    }

    #[inline]
    pub(crate) fn bool(&mut self, value: Value<'a>) -> EvalResult<'a, bool> {
        match value {
            Value::Bool(truth) => Ok(truth),
            _ => Err(self.mismatch(TypeSet::BOOL, value)),
        }
    }

    #[cfg(feature = "spdl")]
    #[inline]
    pub(crate) fn double(&mut self, value: Value<'a>) -> EvalResult<'a, f64> {
        match value.as_double() {
            // Two decimals that overflow to infinity would differ by NaN, which would fail every
            // test of a deny rule.
            Some(double) if double.is_infinite() && matches!(value, Value::Decimal(_)) => {
                Err(&EvalError::Other("the number is too large for arithmetic"))
            }
            Some(double) => Ok(double),
            None => Err(self.mismatch(TypeSet::NUMBER, value)),
        }
    }

    #[inline]
    pub(crate) fn text(&mut self, value: Value<'a>) -> EvalResult<'a, &'a str> {
        value.as_text().ok_or_else(|| self.mismatch(TypeSet::TEXT, value))
    }

    #[inline]
    pub(crate) fn array(&mut self, value: Value<'a>) -> EvalResult<'a, &'a [Value<'a>]> {
        match value {
            Value::Array(items) => Ok(items),
            _ => Err(self.mismatch(TypeSet::ARRAY, value)),
        }
    }
}

struct Bounded<'a> {
    text: ArenaString<'a>,
    limit: usize,
}

impl Write for Bounded<'_> {
    fn write_str(&mut self, part: &str) -> fmt::Result {
        if self.text.len() + part.len() > self.limit {
            return Err(fmt::Error);
        }
        self.text.push_str(part);
        Ok(())
    }
}
