//! The text that `--help` shows after the options.

pub(crate) const LICTOR: &str = "\
Examples:
  lictor check policies/
  lictor eval policies/ --request requests.jsonl
  lictor explain policies/ --request requests.jsonl
  lictor help eval

Exit codes:
  0  success, whatever the decisions
  1  the policies or the bundle were rejected, or their tests failed
  2  wrong usage, or input or output failed
  3  some request was malformed";

pub(crate) const EVAL: &str = r#"Examples:
  lictor eval policies/ --request requests.jsonl
  lictor eval policies/ --format authzen --now 2030-06-01T08:00:00+02:00 < requests.jsonl
  echo '{"action": "read", "resource": "news"}' | lictor eval rules.spdl"#;

pub(crate) const EXPLAIN: &str = "\
Examples:
  head -n 1 requests.jsonl | lictor explain policies/
  lictor explain policies/ --request requests.jsonl --json";

pub(crate) const CHECK: &str = "\
Examples:
  lictor check policies/
  lictor check policies/ --deny-warnings --json";

pub(crate) const COMPILE: &str = "\
Examples:
  lictor compile policies/ -o policies.lictor
  lictor eval policies.lictor --request requests.jsonl";

#[cfg(feature = "server")]
pub(crate) const SERVE: &str = "\
Examples:
  lictor serve policies/
  lictor serve policies/ --listen 127.0.0.1:9000 --decision-log decisions.log
  lictor serve policies/ --credentials clients --tls-certificate chain.pem --tls-key key.pem";

#[cfg(feature = "server")]
pub(crate) const CREDENTIAL: &str = "\
Examples:
  lictor credential shop >> clients
  lictor serve policies/ --credentials clients";

pub(crate) const TEST: &str = "\
Examples:
  lictor test policies/
  lictor test policies/ --filter doctor
  lictor test policies/ --coverage --min-conditions 90 --junit results.xml";

pub(crate) const DISASM: &str = "\
Examples:
  lictor disasm policies/ | less";

pub(crate) const BENCH: &str = "\
Examples:
  lictor bench policies/ --request requests.jsonl
  lictor bench policies/ --request requests.jsonl --seconds 10";

pub(crate) const COMPLETIONS: &str = "\
Examples:
  lictor completions bash > ~/.local/share/bash-completion/completions/lictor
  lictor completions zsh > ~/.zfunc/_lictor
  lictor completions fish > ~/.config/fish/completions/lictor.fish
  lictor completions powershell >> $PROFILE";

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use crate::arguments::Arguments;

    #[test]
    fn every_command_has_examples_that_parse() {
        for command in Arguments::command().get_subcommands() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let name = command.get_name();
            assert!(help.contains(&format!("lictor {name} ")), "`{name}` has no example");
            for example in help.lines().filter_map(|line| line.get(line.find("lictor ")?..)) {
                let words = example.split(' ').take_while(|it| !it.starts_with(['|', '<', '>']));
                let parsed = Arguments::command().try_get_matches_from(words);
                assert!(parsed.is_ok(), "{example}");
            }
        }
    }
}
