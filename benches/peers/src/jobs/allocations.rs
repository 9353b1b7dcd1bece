//! Heap allocations in decisions whose scratch has seen every request once.

use anyhow::Result;

use super::Language;
use crate::allocator;
use crate::engines::Engine;
use crate::engines::lictor::Lictor;
use crate::figures::Allocations;
use crate::timer::pass;

pub fn measure(Language { program, lines, requests, .. }: &Language) -> Result<Allocations> {
    let mut engine = Lictor::new(program);
    Ok(Allocations {
        built: count_warm(|| pass(requests, |request| engine.decide(request)))?,
        json: count_warm(|| pass(lines, |line| engine.decide_json(line)))?,
    })
}

fn count_warm(mut pass: impl FnMut() -> Result<()>) -> Result<usize> {
    pass()?;
    let (count, result) = allocator::count(pass);
    result.map(|()| count)
}
