//! Tests of each evaluator's answers and limits. All run on a thread with a 2 MiB stack.

mod jmes_path;
mod jq;
mod patches;
mod schema;

use bumpalo::Bump;

use super::{Query, QueryLanguage, tree};
use crate::base::limits::{Limits, NESTING};
use crate::builtins::context::Context;
use crate::builtins::error::{EvalError, EvalResult};
use crate::value::Value;
use crate::value::time::Clock;

/// A tenth of the default, so that running into a limit takes little time.
const LIMITS: Limits = Limits::DEFAULT.steps(5_000_000);

/// Runs `work` on two JSON texts. Returns its result as JSON, or `limit: ` and the name of the
/// limit that it exceeded.
fn outcome(
    first: &str,
    second: &str,
    work: impl for<'a> FnOnce(Value<'a>, Value<'a>, &mut Context<'a>) -> EvalResult<'a, Value<'a>>
    + Send,
) -> String {
    on_a_small_thread(|| {
        let (arena, clock) = (Bump::new(), Clock::default());
        let [first, second] = [first, second].map(|text| tree::read_json(text, &arena).unwrap());
        match work(first, second, &mut Context::new(&arena, &LIMITS, &clock)) {
            Ok(value) => value.to_string(),
            Err(EvalError::Limit(limit)) => format!("limit: {limit}"),
            Err(other) => panic!("only a limit is a fault, not {other}"),
        }
    })
}

/// Like [`outcome`], for a query. Returns `refused: ` and the message if the query does not
/// compile.
fn run(language: QueryLanguage, source: &str, input: &str) -> String {
    match on_a_small_thread(|| Query::new(language, source, &LIMITS)) {
        Ok(query) => outcome(input, "null", move |input, _, context| query.run(input, context)),
        Err(error) => format!("refused: {}", error.message),
    }
}

fn on_a_small_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap())
}

fn nested(open: &str, middle: &str, close: &str, depth: usize) -> String {
    open.repeat(depth) + middle + &close.repeat(depth)
}

fn deepest_array() -> String {
    nested("[", "1", "]", NESTING)
}

#[test]
fn a_query_can_be_shared_between_threads() {
    fn shareable<T: Clone + std::fmt::Debug + Send + Sync>() {}
    shareable::<Query>();
}

#[test]
fn an_input_is_paid_for_as_a_tree() {
    use QueryLanguage::{JmesPath, Jq, JsonSchema};
    for (language, source) in [(Jq, "length"), (JmesPath, "[0]"), (JsonSchema, "{}")] {
        let query = Query::new(language, source, &LIMITS).unwrap();
        let result = outcome("1", "null", |leaf, _, context| {
            let double = |half, _| Value::Array(context.arena.alloc([half, half]));
            query.run((0..60).fold(leaf, double), context)
        });
        assert_eq!(result, "limit: steps", "{language:?}");
    }
}

#[test]
fn the_deepest_object_can_be_an_input() {
    use QueryLanguage::{JmesPath, Jq, JsonSchema};
    let input = nested(r#"{"a":"#, "1", "}", NESTING);
    let jq =
        "[. == . * ., contains(.), (last(..) |= 2 | del(last(..)) | tojson | fromjson | type)]";
    assert_eq!(run(Jq, jq, &input), r#""[true,true,\"object\"]""#);
    assert_eq!(run(JmesPath, "[@ == merge(@), type(to_string(@))]", &input), r#"[true,"string"]"#);
    assert_eq!(run(JsonSchema, r#"{"const": {"a": 1}}"#, &input), "false");
}

#[test]
fn a_plain_path_is_only_member_accesses() {
    use QueryLanguage::{JmesPath, Jq};
    let keys = |language, source| {
        crate::builtins::query::plain_path(language, source).map(|keys| keys.join("/"))
    };
    for source in [".a.b", r#".["a"].b"#, r#"."a"["\u0062"]"#, " .a .b # why"] {
        assert_eq!(keys(Jq, source).as_deref(), Some("a/b"), "{source}");
    }
    for source in [".", ".a[0]", ".a[]", ".a?", r#".["\(1)"]"#, "a.b", ".a.", "$a.b", ".a, .b"] {
        assert_eq!(keys(Jq, source), None, "{source}");
    }
    assert_eq!(keys(JmesPath, r#""a b".c"#).as_deref(), Some("a b/c"));
    for source in ["@", "a[0]", "a.*", "!a", "a.", "length(a)", &"a.".repeat(200_000)] {
        assert_eq!(crate::builtins::query::plain_path(JmesPath, source), None);
    }
}
