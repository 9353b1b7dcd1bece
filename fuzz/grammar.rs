//! Writes text from a grammar, with the fuzzer's bytes for its choices.
//!
//! A line of a grammar is `name = one ¦ another`, and a further line for a name adds to its
//! alternatives. In those, `‹name›` stands for that rule, `‹name 1 4 , ›` for one to four of it with
//! `, ` between them, `‹#›` for a new number and `‹line›` for a line break. A rule's first
//! alternative must come to an end, as it is the one that is taken far down.

use std::collections::HashMap;

const DEEPEST_CHOICE: usize = 14;

pub struct Grammar(HashMap<&'static str, Vec<&'static str>>);

impl Grammar {
    pub fn new(text: &'static str) -> Self {
        let mut rules = HashMap::from([("line", vec!["\n"])]);
        for line in text.lines().filter(|line| !line.is_empty()) {
            let (name, alternatives) = line.split_once(" = ").expect("a rule");
            rules.entry(name).or_default().extend(alternatives.split('¦').map(str::trim));
        }
        Self(rules)
    }

    pub fn write(&self, rule: &str, choices: &mut Choices) -> String {
        let mut text = String::new();
        self.expand(rule, 0, choices, &mut text);
        text
    }

    fn expand(&self, rule: &str, depth: usize, choices: &mut Choices, text: &mut String) {
        let alternatives = self.0.get(rule).unwrap_or_else(|| panic!("there is no rule `{rule}`"));
        let choice = if depth < DEEPEST_CHOICE { choices.below(alternatives.len()) } else { 0 };
        let mut rest = alternatives[choice];
        while let Some((before, after)) = rest.split_once('‹') {
            let (part, after) = after.split_once('›').expect("a closing mark");
            text.push_str(before);
            self.part(part, depth + 1, choices, text);
            rest = after;
        }
        text.push_str(rest);
    }

    fn part(&self, part: &str, depth: usize, choices: &mut Choices, text: &mut String) {
        match Vec::from_iter(part.splitn(4, ' '))[..] {
            ["#"] => {
                choices.numbers += 1;
                text.push_str(&choices.numbers.to_string());
            }
            [rule, least, most, separator] => {
                let [least, most] = [least, most].map(|it| it.parse::<usize>().expect("a count"));
                for position in 0..least + choices.below(most - least + 1) {
                    text.push_str(if position == 0 { "" } else { separator });
                    self.expand(rule, depth, choices, text);
                }
            }
            _ => self.expand(part, depth, choices, text),
        }
    }
}

/// The input's bytes, and after them a fixed series, so that a short input gives rich text too.
pub struct Choices {
    bytes: std::vec::IntoIter<u8>,
    state: u64,
    numbers: usize,
}

impl Choices {
    pub fn new(bytes: impl IntoIterator<Item = u8>) -> Self {
        Self { bytes: Vec::from_iter(bytes).into_iter(), state: 1, numbers: 0 }
    }

    pub fn below(&mut self, count: usize) -> usize {
        if count == 1 {
            return 0;
        }
        let byte = self.bytes.next().unwrap_or_else(|| {
            self.state = self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            self.state.to_be_bytes()[0]
        });
        usize::from(byte) % count
    }
}
