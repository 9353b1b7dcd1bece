//! Writes text from a grammar, with a fuzzer's bytes or a seed for its choices.
//!
//! A line of a grammar is `name = one ¦ another`, and a further line for a name adds to its
//! alternatives. A line that starts with `[own]` or `[authzen]` counts only for that format, and
//! one that starts with `//` is a comment. In an alternative:
//!
//! | Part | Stands for |
//! | --- | --- |
//! | `‹name›` | That rule |
//! | `‹name 1 4 , ›` | One to four of it, with `, ` between them |
//! | `‹name~tag›` | That rule, with the same alternative wherever one case has that tag |
//! | `‹#›`, `‹line›` | A new number; a line break |
//!
//! Tags give a case a theme: many rules that test the same thing, and requests with the numbers
//! that its policies have. A rule's first alternative must come to an end, as it is the one that is
//! taken far down.

use std::collections::HashMap;

const DEEPEST_CHOICE: usize = 18;

type Rules = HashMap<&'static str, Vec<&'static str>>;

pub struct Grammar(Rules);

impl Grammar {
    /// A rule of a later text replaces that of an earlier one.
    pub fn new(texts: &[&'static str], format: &str) -> Self {
        let line = ("line", vec!["\n"]);
        Self(texts.iter().flat_map(|text| rules(text, format)).chain([line]).collect())
    }

    pub fn write(&self, rule: &'static str, choices: &mut Choices) -> String {
        let mut text = String::new();
        self.expand(rule, 0, choices, &mut text);
        text
    }

    fn expand(&self, rule: &'static str, depth: usize, choices: &mut Choices, text: &mut String) {
        let (rule, tag) = rule.split_once('~').map_or((rule, None), |it| (it.0, Some(it.1)));
        let alternatives = self.0.get(rule).unwrap_or_else(|| panic!("there is no rule `{rule}`"));
        let choice = match tag {
            _ if depth >= DEEPEST_CHOICE => 0,
            Some(tag) => choices.tagged(tag) % alternatives.len(),
            None => choices.below(alternatives.len()),
        };
        let mut rest = alternatives[choice];
        while let Some((before, after)) = rest.split_once('‹') {
            let (part, after) = after.split_once('›').unwrap_or_else(|| panic!("no `›`: {rest}"));
            text.push_str(before);
            self.part(part, depth + 1, choices, text);
            rest = after;
        }
        text.push_str(rest);
    }

    fn part(&self, part: &'static str, depth: usize, choices: &mut Choices, text: &mut String) {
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

fn rules(text: &'static str, format: &str) -> Rules {
    let mut rules = Rules::new();
    for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with("//")) {
        let marked = line.strip_prefix('[').and_then(|line| line.split_once("] "));
        let (own_format, line) = marked.unwrap_or((format, line));
        let (name, alternatives) = line.split_once(" =").expect("a rule");
        if own_format == format {
            rules.entry(name).or_default().extend(alternatives.split('¦').map(str::trim));
        }
    }
    rules
}

/// The input's bytes, and after them the series of a seed, so that a short input gives rich text too.
pub struct Choices {
    bytes: std::vec::IntoIter<u8>,
    state: u64,
    numbers: usize,
    tags: HashMap<&'static str, usize>,
}

impl Choices {
    pub fn new(bytes: impl IntoIterator<Item = u8>, seed: u64) -> Self {
        let bytes = Vec::from_iter(bytes).into_iter();
        Self { bytes, state: seed, numbers: 0, tags: HashMap::new() }
    }

    /// Goes on with other bytes, and the same tags.
    pub fn switch_to(&mut self, bytes: impl IntoIterator<Item = u8>) {
        self.bytes = Vec::from_iter(bytes).into_iter();
    }

    pub fn below(&mut self, count: usize) -> usize {
        if count == 1 { 0 } else { self.byte() % count }
    }

    fn tagged(&mut self, tag: &'static str) -> usize {
        let choice = self.tags.get(tag).copied().unwrap_or_else(|| self.byte());
        self.tags.insert(tag, choice);
        choice
    }

    fn byte(&mut self) -> usize {
        usize::from(self.bytes.next().unwrap_or_else(|| self.random()))
    }

    /// SplitMix64. Its mixing keeps neighbouring seeds from making the same choices.
    fn random(&mut self) -> u8 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb).to_be_bytes()[0]
    }
}
